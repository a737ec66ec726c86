"""Independent random terms by the sparse mixed-model equations: cost follows the levels, not the records."""
