"""VCF 4.1 to 4.5."""

from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.formats.vcf.reader import read_vcf
from mmr2.io.types import Genotypes


def recognises(file: GenotypeFile) -> bool:
    """Whether a file starts as VCF does."""
    lines = [line for _, line in file.text.head]
    return lines[0].startswith("##fileformat=VCF") or any(
        line.startswith("#CHROM\tPOS\tID\tREF") for line in lines
    )


def read(file: GenotypeFile) -> Genotypes:
    return read_vcf(file.text, "VCF")
