"""The steps of ``analyze`` that the iterative engine does its own way."""
