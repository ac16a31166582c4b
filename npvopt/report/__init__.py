"""What a person sees of a result. `sections/` makes blocks, which the page, the terminal and a notebook only draw."""
