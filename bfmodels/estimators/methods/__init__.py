"""SMC and bridge sampling, which estimate an integral from a fitted proposal."""
