from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.types import Genotypes


def recognises(file: GenotypeFile) -> bool:
    return False


def read(file: GenotypeFile) -> Genotypes:
    raise NotImplementedError
