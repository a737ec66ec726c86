"""MLMM, FarmCPU and BLINK: each marker tested with other associated markers in the model."""
