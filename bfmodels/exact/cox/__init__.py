"""Cox's partial likelihood in NumPy, and its integrals."""
