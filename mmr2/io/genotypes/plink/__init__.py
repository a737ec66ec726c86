"""What the sets of files that PLINK reads and writes have in common."""
