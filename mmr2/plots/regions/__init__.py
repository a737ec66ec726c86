"""A stretch of a chromosome, and the decay of LD."""
