"""The papers' studies of groups."""
