"""A simulated case-control study as files."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from mmr2.simulate.case_control import SimulatedCaseControl
from mmr2.simulate.files import GENOTYPE_FILES, panel_files
from mmr2.simulate.panel import SimulatedPanel

FILE_NAMES = ["traits.tsv", "covariates.tsv", "qtl.tsv", *GENOTYPE_FILES["bed"]]


def study_files(study: SimulatedCaseControl) -> Iterator[tuple[str, bytes]]:
    """Pairs of each file's name and content: those of a panel, less its Q and kinship."""
    none = pd.DataFrame()
    panel = SimulatedPanel(study.pheno, study.geno, study.map, none, none, study.covariates, study.effects)
    yield next(
        file for file in panel_files(panel, geno_format="bed", extras=False) if file[0] == "traits.tsv"
    )
    # In a .fam, controls are 1 and cases 2.
    for name, content in panel_files(replace(panel, pheno=study.pheno + 1), geno_format="bed", extras=False):
        if name in FILE_NAMES[1:]:
            yield name, content
