"""The main job: the comparison, the scans and their loci in one pass."""
