"""Turns a study into the arrays that the planner's kernels read."""
