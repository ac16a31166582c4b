"""Which rows under a header are data."""
