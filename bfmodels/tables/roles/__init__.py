"""A role for every column of a table, and a refusal where one is in doubt."""
