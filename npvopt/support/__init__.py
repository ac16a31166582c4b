"""What every package may need, and that knows nothing of plants: errors, words, files, threads and solvers."""
