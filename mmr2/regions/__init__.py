"""From loci to candidates: fine-mapping, nearby genes and what a regional figure needs."""
