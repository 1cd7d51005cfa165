"""Searching for the modes that the first draws missed, and giving each a proposal."""
