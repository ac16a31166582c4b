"""What a cell or a header may say: numbers, days and units."""
