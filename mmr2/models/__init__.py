"""What a model is, and each trait's problem as arrays for ``lmm``."""
