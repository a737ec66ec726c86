"""The files and page of ``risk``."""
