"""The files and report of ``trial``."""
