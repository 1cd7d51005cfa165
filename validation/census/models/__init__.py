"""The models, on simulated data. Each docstring names the example whose form and size it takes."""
