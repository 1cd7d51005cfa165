"""A user's prior, as a density for the exact route and as a variable for a model."""
