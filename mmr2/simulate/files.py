"""A simulated panel as the files that a geneticist would have."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mmr2.simulate.extras import annotation, field_plots
from mmr2.simulate.panel import SimulatedPanel
from mmr2.wording import check_choice

GENOTYPE_FILES = {
    "hapmap": ["genotypes.hmp.txt"],
    "bed": ["genotypes.bed", "genotypes.bim", "genotypes.fam"],
}
HAPMAP_HEADER = "rs# alleles chrom pos strand assembly# center protLSID assayLSID panelLSID QCcode"
BED_MAGIC = b"\x6c\x1b\x01"
MISSING = 3
BED_CODES = np.array([0b11, 0b10, 0b00, 0b01], dtype=np.uint8)
"""For 0, 1 and 2 copies of A1, and for a missing call."""
BLOCK = 4096


def file_names(geno_format: str) -> list[str]:
    """The files of a panel; ``geno_format`` is ``"hapmap"`` or ``"bed"``."""
    check_choice("--geno-format", geno_format, GENOTYPE_FILES)
    return [
        "traits.tsv",
        "structure.tsv",
        "kinship.tsv",
        "covariates.tsv",
        "qtl.tsv",
        "plots.tsv",
        "genes.gff3",
        *GENOTYPE_FILES[geno_format],
    ]


def panel_files(panel: SimulatedPanel, *, geno_format: str = "hapmap") -> Iterator[tuple[str, bytes]]:
    """Pairs of each file's name and content."""
    by_individual = [frame.reset_index() for frame in (panel.pheno, panel.q, panel.kinship, panel.covariates)]
    genotypes = _hapmap(panel) if geno_format == "hapmap" else as_plink(panel)
    tables = [*by_individual, panel.qtl.round(6), field_plots(panel)]
    contents = chain(map(as_tsv, tables), [annotation(panel)], genotypes)
    return zip(file_names(geno_format), contents, strict=True)


def as_tsv(frame: pd.DataFrame, *, header: bool = True) -> bytes:
    text: str = frame.to_csv(sep="\t", index=False, header=header, na_rep="NA", lineterminator="\n")
    return text.encode()


def _marker_blocks(panel: SimulatedPanel) -> Iterator[NDArray[np.uint8]]:
    """Dosages as (markers, individuals), with MISSING for no call."""
    dosages = panel.geno.to_numpy()
    for start in range(0, dosages.shape[1], BLOCK):
        yield np.nan_to_num(dosages[:, start : start + BLOCK], nan=MISSING).astype(np.uint8).T


def _hapmap(panel: SimulatedPanel) -> Iterator[bytes]:
    lines = ["\t".join([*HAPMAP_HEADER.split(), *panel.geno.index]).encode()]
    rows = (row for block in _marker_blocks(panel) for row in block)
    cells = np.full(2 * len(panel.geno), ord("\t"), dtype=np.uint8)
    for snp, row in zip(panel.map.itertuples(), rows, strict=True):
        # The lines are inbred, so no call is heterozygous.
        cells[1::2] = np.frombuffer(f"{snp.other_allele}N{snp.effect_allele}N".encode(), np.uint8)[row]
        start = (
            f"{snp.marker}\t{snp.other_allele}/{snp.effect_allele}\t{snp.chrom}\t{snp.pos}\t+" + "\tNA" * 6
        )
        lines.append(start.encode() + cells.tobytes())
    yield b"\n".join([*lines, b""])


def as_plink(panel: SimulatedPanel) -> Iterator[bytes]:
    yield b"".join([BED_MAGIC, *map(_packed, _marker_blocks(panel))])
    bim = panel.map.assign(cm=0)[["chrom", "marker", "cm", "pos", "effect_allele", "other_allele"]]
    yield as_tsv(bim, header=False)
    ids = panel.geno.index
    fam = pd.DataFrame({"family": ids, "id": ids, "father": 0, "mother": 0, "sex": 0})
    yield as_tsv(fam.assign(trait=panel.pheno.iloc[:, 0].to_numpy()), header=False)


def _packed(block: NDArray[np.uint8]) -> bytes:
    """Four calls to a byte, the first in the lowest bits."""
    codes = np.pad(BED_CODES[block], ((0, 0), (0, -block.shape[1] % 4)))
    return bytes((codes[:, 0::4] | codes[:, 1::4] << 2 | codes[:, 2::4] << 4 | codes[:, 3::4] << 6).tobytes())
