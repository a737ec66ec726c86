"""Whether a marker's effect depends on an environment, a treatment or a covariate."""
