"""How large a test must be, by simulation."""
