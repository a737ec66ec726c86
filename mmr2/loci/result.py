"""What hits, or any markers, explain."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from mmr2.display import notebook_html
from mmr2.loci.options import ExplainOptions
from mmr2.notes import Note
from mmr2.study.study import Study
from mmr2.wording import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEADS, FORWARD, GIVEN = "leads", "forward", "given"
"""Where a set of markers came from."""
BIAS_CAUTION = (
    "Markers chosen for their association in these same data look better than they are: their effects and "
    "R² are biased upward, and their p-values ignore the search. Expect less in a new sample."
)


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """Made by ``explain`` and ``analyze``. docs/hits.md describes the columns.

    In ``marker_r2`` and ``joint_r2``, a set of markers is named by its ``trait``, its ``source`` ("leads",
    "forward" or "given") and the ``scan_model`` that chose it.

    Attributes
    ----------
    loci : DataFrame or None
        The hits of each scan, clumped by LD; None when that was not asked for.
    marker_r2 : DataFrame
        Each marker under each model: alone, and given the rest of its set.
    joint_r2 : DataFrame
        Each set under each model.
    forward : DataFrame or None
        The steps of forward selection.
    marker_rows : mapping of (trait, marker) to int
        Where the markers of the sets are among the study's, which settles a name that several share.
    notes : tuple of Note
        Where the work was bounded, or something was left out.
    gene_action : DataFrame or None
        Additive and dominance effects of the leads; None when none has heterozygotes enough.
    """

    study: Study
    loci: pd.DataFrame | None
    marker_r2: pd.DataFrame
    joint_r2: pd.DataFrame
    forward: pd.DataFrame | None
    marker_rows: Mapping[tuple[str, str], int]
    options: ExplainOptions
    notes: tuple[Note, ...]
    gene_action: pd.DataFrame | None = None

    @property
    def gains_by_model(self) -> pd.DataFrame:
        """One row for each set of markers, with the R²LR that it adds to each model in a column."""
        keys = ["trait", "source", "scan_model", "markers"]
        return by_model(self.joint_r2.fillna({"scan_model": ""}), keys, "r2_lr_gain")

    @property
    def transform(self) -> str:
        """What was done to the traits first, such as "log"."""
        return self.study.options.transform

    def by_genotype(self, trait: str, marker: str) -> pd.DataFrame:
        """``dosage`` and trait ``value`` of each individual, indexed by ID; records are averaged."""
        data = self.study.trait_data(trait)
        row = self.marker_row(trait, marker)
        columns = {
            "dosage": self.study.trait_markers(trait).read(row, row + 1)[0].astype(float),
            "value": data.records.means(data.y[:, None])[:, 0],
        }
        return pd.DataFrame(columns, self.study.individuals[data.rows])

    def marker_row(self, trait: str, marker: str) -> int:
        """The marker's row in the study's ``marker_table``."""
        row = self.marker_rows.get((trait, marker))
        return int(self.study.find_markers([marker])[0]) if row is None else row

    def effect_allele(self, trait: str, marker: str) -> str | None:
        """The allele that ``by_genotype`` counts, if the files name it."""
        allele = self.study.marker_table["effect_allele"].iloc[self.marker_row(trait, marker)]
        return None if pd.isna(allele) else str(allele)

    def plot_genotypes(self, trait: str, marker: str, *, ax: "Axes | None" = None) -> "Axes":
        """The trait by the genotype at any marker of the study."""
        from mmr2.plots import plot_genotypes

        return plot_genotypes(self, trait, marker, ax=ax)

    def __repr__(self) -> str:
        markers, traits = (self.marker_r2[name].nunique() for name in ("marker", "trait"))
        return f"Explanation of {counted(traits, 'trait')} by {counted(markers, 'marker')}"

    def _repr_html_(self) -> str:
        columns = ["trait", "source", "marker", "model", "p_value", "r2_lr_gain", "conditional_r2_lr_gain"]
        notes = [BIAS_CAUTION, *self.notes]
        return notebook_html(repr(self), self.joint_r2, self.marker_r2[columns], notes=notes)


def by_model(table: pd.DataFrame, keys: list[str], values: str) -> pd.DataFrame:
    """Spread ``values`` into a column for each model. Each row's models are neighbours in ``table``."""
    models = list(table["model"].unique())
    if not models:
        return table[keys]
    spread = pd.DataFrame(table[values].to_numpy(float).reshape(-1, len(models)), columns=models)
    return table[keys].iloc[:: len(models)].reset_index(drop=True).join(spread)
