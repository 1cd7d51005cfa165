"""Integration and interpolation in logs, with no knowledge of lifetimes."""
