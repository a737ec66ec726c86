"""The files and page of ``score``."""
