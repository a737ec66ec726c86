"""Gene annotations: GFF3, GTF and BED."""
