"""The linear mixed model on plain arrays: spectrum of K, likelihood, fit and the marker-scan kernel."""
