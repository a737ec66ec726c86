"""Marker effects that differ between environments, or along a covariate."""
