"""Scores candidates by simulation on common points, and ranks them under the limits on risk."""
