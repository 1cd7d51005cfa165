"""What the accelerated-life and Cox regressions share: terms, their priors, and their evidence."""
