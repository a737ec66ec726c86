"""The files and page of ``analyze``, ``compare`` and ``scan``."""
