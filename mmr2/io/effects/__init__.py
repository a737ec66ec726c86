"""Lists of markers, with or without their effects."""
