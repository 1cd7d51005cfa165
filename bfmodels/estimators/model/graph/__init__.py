"""A PyTensor graph as a NumPy program that evaluates a whole population in one call."""
