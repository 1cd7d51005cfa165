"""Tables whose rows are more than the end of a life: repairs, and failures by cause."""
