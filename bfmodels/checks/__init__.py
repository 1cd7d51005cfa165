"""Whether a conclusion holds up: the fit, the reach of the data, and the prior's say."""
