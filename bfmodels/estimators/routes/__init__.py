"""The ways to take one integral. Each maps a `Task` to a `Run`, or raises `Unsuited`."""
