"""Models on some of the individuals, through the eigendecomposition of them all."""
