"""A study: every input aligned to one list of individuals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mmr2.arrays import Ints
from mmr2.compute.runner import Client, Runner
from mmr2.display import notebook_html
from mmr2.errors import InputError
from mmr2.io.options import ReadOptions
from mmr2.io.types import Genotypes, Source
from mmr2.markers import MarkerSet
from mmr2.notes import Note
from mmr2.study.ancestry import AncestryFit
from mmr2.study.inputs import Inputs
from mmr2.study.options import StudyOptions
from mmr2.study.phenotypes import Phenotypes, sort_columns
from mmr2.study.relationships import Relationships
from mmr2.study.text_traits import as_numbers
from mmr2.study.trait_data import TraitData, prepare_trait
from mmr2.wording import counted, listed, not_found

if TYPE_CHECKING:
    from mmr2.study.first_stage.fit import FirstStage


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Made by ``load_study``.

    Attributes
    ----------
    individuals : Index
        The IDs present in every input.
    samples : DataFrame
        Each ID seen, which inputs hold it, whether it is included, and the reason if not.
    traits : tuple of str
        The traits analysed by default. With ``by`` each is named ``trait@environment``.
    q, p, kinship : DataFrame or None
        Indexed by ID. P and K are computed from the markers on first use. Of several kinships,
        ``kinship`` is the markers' additive one, or else the first. The iterative engine never forms K,
        so there it holds only 1,000 individuals, evenly spaced.
    kinships : dict of DataFrame
        Every kinship, by name.
    notes : tuple of Note
        How the inputs were read, and what was left out.
    """

    individuals: pd.Index
    samples: pd.DataFrame
    q: pd.DataFrame | None
    notes: tuple[Note, ...]
    options: StudyOptions
    reading: ReadOptions
    sources: Mapping[str, Source]
    phenotypes: Phenotypes
    genotypes: Genotypes | None
    relationships: Relationships
    ancestry: AncestryFit | None = None
    threads: int | None = None
    client: Client | None = None
    inputs: Inputs | None = None
    """Kept when the kinships hold further individuals, whom ``predict`` covers too."""
    _given: Mapping[str, object] | None = None
    """The inputs as the command would name them; None if one was a table in memory."""

    @property
    def markers(self) -> MarkerSet | None:
        return self.relationships.markers

    @property
    def marker_table(self) -> pd.DataFrame:
        """marker, chrom, pos, effect_allele and other_allele of every marker, filtered or not."""
        if self.genotypes is None:
            raise InputError("This needs genotypes. Add --geno.")
        return self.genotypes.markers

    def trait_markers(self, trait: str) -> MarkerSet:
        """The markers among the trait's individuals."""
        assert self.markers is not None
        return self.markers.among(self.trait_data(trait).rows)

    def find_markers(self, names: Sequence[str]) -> Ints:
        """The rows of ``marker_table`` with these names."""
        rows = []
        for name in names:
            found = np.flatnonzero(self.marker_table["marker"].isin([name]))
            if len(found) == 0:
                raise not_found("marker", name, self.marker_table["marker"], self.sources["geno"].name)
            if len(found) > 1:
                raise InputError(
                    f"{len(found)} markers are named {name!r}, so the name does not say which is meant."
                )
            rows.append(found[0])
        return np.array(rows, int)

    @property
    def p(self) -> pd.DataFrame | None:
        return self.relationships.p(Runner(self.threads, self.client)) if self.relationships.has_p else None

    @property
    def kinship(self) -> pd.DataFrame | None:
        if not self.relationships.has_kinship:
            return None
        return self.relationships.shown(Runner(self.threads, self.client))

    @property
    def kinships(self) -> dict[str, pd.DataFrame]:
        relationships, runner = self.relationships, Runner(self.threads, self.client)
        return {name: relationships.shown(runner, name) for name in relationships.kinships}

    @property
    def traits(self) -> tuple[str, ...]:
        defaults = set(self.phenotypes.default_traits)
        return tuple(name for name, (column, _) in self.phenotypes.origins.items() if column in defaults)

    def select_traits(self, names: str | Sequence[str] | None) -> tuple[str, ...]:
        """The traits that ``names`` asks for; a column's name stands for it in every environment."""
        if names is None or len(names) == 0:
            if not self.traits:
                others = listed(self.phenotypes.values.columns, 10)
                hint = f" --trait can name one of {others}." if others else ""
                raise InputError(
                    f"{self.sources['pheno'].name} has no numeric column to analyse as a trait.{hint}"
                )
            return self.traits
        selected = []
        for name in [names] if isinstance(names, str) else names:
            found = [
                trait for trait, (column, _) in self.phenotypes.origins.items() if name in (trait, column)
            ]
            if not found:
                raise not_found("trait", name, self.traits, self.sources["pheno"].name)
            selected += found
        return tuple(dict.fromkeys(selected))

    def trait_data(self, trait: str) -> TraitData:
        values, notes = self.trait_values(trait)
        if self.options.design_terms:
            from mmr2.study.first_stage.means import second_stage_data

            return second_stage_data(
                self.first_stage(trait), values, self.phenotypes, self.individuals, self.options
            )
        data = prepare_trait(trait, values, self.phenotypes, self.individuals, self.options)
        return replace(data, notes=(*notes, *data.notes))

    def trait_values(self, trait: str) -> tuple[pd.Series, tuple[Note, ...]]:
        """Each record's value as a number, before anything is done to it."""
        return self._values(trait, self.phenotypes)

    def first_stage(self, trait: str) -> "FirstStage":
        """The trait as a field trial, from all its plots: also those of lines that other inputs lack."""
        from mmr2.study.first_stage.fit import fit_first_stage
        from mmr2.study.first_stage.plots import trait_plots

        fitted: dict[str, FirstStage] = self.phenotypes.first_stages
        if trait not in fitted:
            values, notes = self._values(trait, self._every_record)
            fitted[trait] = fit_first_stage(
                trait_plots(trait, values, self._every_record, self.options, notes)
            )
        return fitted[trait]

    @cached_property
    def _every_record(self) -> Phenotypes:
        return sort_columns(self.phenotypes.unjoined, None, self.options)

    def _values(self, trait: str, phenotypes: Phenotypes) -> tuple[pd.Series, tuple[Note, ...]]:
        if trait not in self.phenotypes.origins:
            raise not_found("trait", trait, self.traits, self.sources["pheno"].name)
        column, level = self.phenotypes.origins[trait]
        if column in phenotypes.problems:
            raise InputError(phenotypes.problems[column])
        values, notes = as_numbers(phenotypes.values[column])
        environments = phenotypes.environments
        return values if environments is None else values.where(environments.isin([level]).to_numpy()), notes

    def __repr__(self) -> str:
        sizes = [counted(len(self.individuals), "individual"), counted(len(self.traits), "trait")]
        if self.markers is not None:
            sizes.append(counted(self.markers.n_markers, "marker"))
        return f"Study of {', '.join(sizes)}"

    def _repr_html_(self) -> str:
        rows = [(role, source.name, source.format) for role, source in self.sources.items()]
        inputs = pd.DataFrame(rows, columns=["input", "from", "read as"])
        return notebook_html(repr(self), inputs, notes=self.notes)
