"""From a PyMC model to the terms of the density whose integral is its evidence."""
