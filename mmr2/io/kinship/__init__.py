"""Kinship matrices and pedigrees."""
