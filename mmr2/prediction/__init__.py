"""Breeding values, and how well they predict."""
