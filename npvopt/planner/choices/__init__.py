"""What a plan may choose from, as a graph for each item."""
