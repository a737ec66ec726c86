"""The seven R² statistics, model comparison, overlap and the marker scan."""
