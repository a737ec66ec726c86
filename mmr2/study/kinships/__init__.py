"""Which kinships a study has, and those that come from a pedigree."""
