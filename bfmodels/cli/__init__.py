"""The `bfmodels` command."""
