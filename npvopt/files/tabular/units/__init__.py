"""Units: how they are spelt, where a column's may stand, and how its numbers are converted."""
