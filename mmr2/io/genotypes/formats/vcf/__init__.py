"""VCF 4.1 to 4.5."""

from mmr2.io.genotypes.formats.vcf.reader import read, recognises

__all__ = ["read", "recognises"]
