"""A simulated case-control study as files."""

from collections.abc import Iterator
from itertools import chain

import pandas as pd

from mmr2.simulate.case_control import SimulatedCaseControl
from mmr2.simulate.files import GENOTYPE_FILES, as_plink, as_tsv
from mmr2.simulate.panel import SimulatedPanel

FILE_NAMES = ["traits.tsv", "covariates.tsv", "qtl.tsv", *GENOTYPE_FILES["bed"]]


def study_files(study: SimulatedCaseControl) -> Iterator[tuple[str, bytes]]:
    """Pairs of each file's name and content: those of a panel, less its Q and kinship."""
    none = pd.DataFrame()
    # In a .fam, controls are 1 and cases 2.
    panel = SimulatedPanel(study.pheno + 1, study.geno, study.map, none, none, none, none)
    tables = study.pheno.reset_index(), study.covariates.reset_index(), study.effects.round(6)
    return zip(FILE_NAMES, chain(map(as_tsv, tables), as_plink(panel)), strict=True)
