"""Aligns the inputs by ID and records who and what was left out."""
