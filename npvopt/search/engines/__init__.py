"""pymoo and Optuna: as engines of the search, and as adapters for a search of one's own."""
