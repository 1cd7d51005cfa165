"""Data containers, the bundled data sets, simulators and the table reader."""
