"""What a study holds for the iterative engine."""
