"""The covariates of a regression."""
