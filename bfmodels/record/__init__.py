"""A result as plain values, and its saved format."""
