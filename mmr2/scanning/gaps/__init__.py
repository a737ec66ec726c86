"""Scans traits that lack different individuals with one rotation of the markers."""
