"""The evidence of a PyMC model, from its graph alone."""
