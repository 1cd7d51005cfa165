"""A PyMC model as a checked, batched log density."""
