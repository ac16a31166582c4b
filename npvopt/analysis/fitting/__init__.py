"""Lifetime laws from failure records."""
