"""What a cell may say: words, numbers and days, and the values that a column of them gives."""
