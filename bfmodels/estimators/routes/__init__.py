"""The ways to take one integral. Each returns a `Run`."""
