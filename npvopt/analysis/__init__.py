"""Sensitivity, convergence and lifetime fitting."""
