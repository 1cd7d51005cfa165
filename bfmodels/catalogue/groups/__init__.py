"""Studies that ask which of several groups are alike."""
