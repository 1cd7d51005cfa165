"""The studies: hypotheses, their PyMC models, and the exact formula that applies."""
