"""The plots that any result has. `bf.plots` is their public face."""
