"""The sections of the analysis report. Each module has ``section(analysis) -> Section``."""
