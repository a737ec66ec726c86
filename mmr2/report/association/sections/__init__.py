"""The sections of the page. Each module has ``section(analysis) -> Section``."""
