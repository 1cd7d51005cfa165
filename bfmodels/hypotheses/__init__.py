"""Hypotheses by name, the parts that they are made of, and sums over them."""
