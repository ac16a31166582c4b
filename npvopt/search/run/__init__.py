"""A search under way: its options, its state, its clock and its journal."""
