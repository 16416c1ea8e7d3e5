"""Scores for the Findings of any method. Nothing here needs torch."""
