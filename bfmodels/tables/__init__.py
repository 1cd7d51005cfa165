"""Reading analysts' own tables: CSV, TSV, xlsx and DataFrames."""
