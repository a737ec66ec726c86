"""How sure the comparison is, and which model to use."""
