"""PyTensor's operations as expressions, by their kind."""
