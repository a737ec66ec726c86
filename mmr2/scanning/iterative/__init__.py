"""The scan of the iterative engine."""
