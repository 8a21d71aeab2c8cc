"""The plain steps of the series as they came, which need not be stationary."""
