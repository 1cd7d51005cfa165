"""Laws under which log life is a location plus noise: any censoring, and covariates."""
