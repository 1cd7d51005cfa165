"""Finding the posterior and its modes, and fitting the distribution that estimates start from."""
