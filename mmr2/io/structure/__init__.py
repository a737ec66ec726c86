"""Ancestry proportions, group labels and principal components."""
