"""Several traits in one model: their correlations, their joint R²LR and tests of markers on all."""
