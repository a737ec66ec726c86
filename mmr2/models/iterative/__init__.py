"""Problems and runs for the iterative engine."""
