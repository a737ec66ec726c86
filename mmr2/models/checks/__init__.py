"""Checks of a study that give notes, and take out the lines that were entered twice."""
