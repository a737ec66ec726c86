"""Chooses each input's IDs with the other inputs in view."""
