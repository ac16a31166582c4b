"""Iterated local search over candidates."""
