"""The files and page of ``heritability``."""
