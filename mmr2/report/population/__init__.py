"""The files and pages of ``kinship``, ``pca`` and ``ancestry``."""
