"""Results as tables, figures and a self-contained page on disk."""
