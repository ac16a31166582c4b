"""What a study must satisfy across its tables, and what it is warned of."""
