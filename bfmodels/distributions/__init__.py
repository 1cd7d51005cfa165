"""PyMC distributions and censored likelihoods."""
