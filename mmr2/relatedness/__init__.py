"""Kinship, principal components and ancestry proportions, on arrays."""
