"""The files and the report of traits fitted together."""
