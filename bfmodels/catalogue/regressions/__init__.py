"""Studies that ask which law lifetimes follow, and which covariates stretch them."""
