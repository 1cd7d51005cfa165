"""What every layer may use: errors, text, files, threads and deferred imports."""
