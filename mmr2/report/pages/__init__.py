"""The blocks that every page is made of, and their HTML."""
