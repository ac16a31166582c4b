"""A plan that is edited, valued at each edit and kept as scenarios, and the local page that shows it."""
