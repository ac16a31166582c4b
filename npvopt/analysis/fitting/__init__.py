"""Laws of lives and rates of repairs, from records.

Both are fitted to `observations`, with their `covariates`. `maximum` finds the peak of one law's `likelihood`, `fits`
describes it, and `ranking` compares the laws. `lifetimes` and `curves` show what the records say without a law,
`diagnostics` looks for what a law misses, and `results` puts it all together.
"""
