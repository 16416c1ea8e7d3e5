"""Scores for the findings of any method."""
