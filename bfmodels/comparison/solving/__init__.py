"""From a request to a record, and to the live sources of its traces and estimates."""
