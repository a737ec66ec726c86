"""One module for each name in ``GENOTYPE_FORMATS``, with ``recognises(file)`` and ``read(file)``."""
