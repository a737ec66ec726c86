"""A simulated panel as the files that a geneticist would have."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mmr2.errors import InputError
from mmr2.simulate.panel import SimulatedPanel

HAPMAP_HEADER = "rs# alleles chrom pos strand assembly# center protLSID assayLSID panelLSID QCcode"
BED_MAGIC = b"\x6c\x1b\x01"
MISSING = 3
BED_CODES = np.array([0b11, 0b10, 0b00, 0b01], dtype=np.uint8)
"""For 0, 1 and 2 copies of A1, and for a missing call."""
BLOCK = 4096


def panel_files(panel: SimulatedPanel, *, geno_format: str = "hapmap") -> Iterator[tuple[str, bytes]]:
    """Yield each file's name and content; ``geno_format`` is ``"hapmap"`` or ``"plink"``."""
    writers = {"hapmap": _hapmap_files, "plink": _plink_files}
    if geno_format not in writers:
        raise InputError(f"geno_format is {geno_format!r}; use one of {', '.join(writers)}.")
    yield "traits.tsv", _tsv(panel.pheno.reset_index())
    yield from writers[geno_format](panel)
    yield "structure.tsv", _tsv(panel.q.reset_index())
    yield "kinship.tsv", _tsv(panel.kinship.reset_index())
    yield "covariates.tsv", _tsv(panel.covariates.reset_index())
    yield "qtl.tsv", _tsv(panel.qtl.round(6))


def _tsv(frame: pd.DataFrame, *, header: bool = True) -> bytes:
    text: str = frame.to_csv(sep="\t", index=False, header=header, na_rep="NA", lineterminator="\n")
    return text.encode()


def _marker_blocks(panel: SimulatedPanel) -> Iterator[NDArray[np.uint8]]:
    """Dosages as (markers, individuals), with MISSING for no call."""
    dosages = panel.geno.to_numpy()
    for start in range(0, dosages.shape[1], BLOCK):
        yield np.nan_to_num(dosages[:, start : start + BLOCK], nan=MISSING).astype(np.uint8).T


def _hapmap_files(panel: SimulatedPanel) -> Iterator[tuple[str, bytes]]:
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
    yield "genotypes.hmp.txt", b"\n".join([*lines, b""])


def _plink_files(panel: SimulatedPanel) -> Iterator[tuple[str, bytes]]:
    yield "genotypes.bed", b"".join([BED_MAGIC, *map(_packed, _marker_blocks(panel))])
    bim = panel.map.assign(cm=0)[["chrom", "marker", "cm", "pos", "effect_allele", "other_allele"]]
    yield "genotypes.bim", _tsv(bim, header=False)
    ids = panel.geno.index
    fam = pd.DataFrame({"family": ids, "id": ids, "father": 0, "mother": 0, "sex": 0})
    yield "genotypes.fam", _tsv(fam.assign(trait=panel.pheno.iloc[:, 0].to_numpy()), header=False)


def _packed(block: NDArray[np.uint8]) -> bytes:
    """Four calls to a byte, the first in the lowest bits."""
    codes = np.pad(BED_CODES[block], ((0, 0), (0, -block.shape[1] % 4)))
    return bytes((codes[:, 0::4] | codes[:, 1::4] << 2 | codes[:, 2::4] << 4 | codes[:, 3::4] << 6).tobytes())
