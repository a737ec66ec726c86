"""K, P and Q from genotypes alone."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mmr2.compute.runner import Client, Runner
from mmr2.declared import Count, typed_inputs
from mmr2.errors import InputError
from mmr2.io.genotypes.read import read_genotypes
from mmr2.io.genotypes.samples import offer_genotypes
from mmr2.io.ids.offer import Offer
from mmr2.io.ids.renaming import with_id_map_read
from mmr2.io.kinship.read import offer_matrix
from mmr2.io.options import ReadOptions
from mmr2.io.traits.id_list import IdList, read_ids
from mmr2.io.types import Genotypes, GenotypeSource, IdSource, Source, TableSource
from mmr2.markers import MarkerSet
from mmr2.models.engine import Work, choose_engine
from mmr2.notes import Note, in_order, warning
from mmr2.population.result import Ancestry, Kinship, PrincipalComponents
from mmr2.study.ancestry import fit_ancestry
from mmr2.study.ids.id_list import offer_id_list, with_id_list_used
from mmr2.study.kinships.pedigree import pedigree_kinship
from mmr2.study.options import StudyOptions
from mmr2.study.relationships import MAX_AUTO_PCS, Relationships
from mmr2.wording import counted, listed


def estimate_kinship(
    geno: GenotypeSource | None = None,
    *,
    pedigree: TableSource | None = None,
    kinship_method: str = "vanraden",
    zero_negatives: bool = False,
    repair_kinship: bool = False,
    maf: float = 0.05,
    max_missing: float = 0.2,
    map: TableSource | None = None,
    ids: IdSource | None = None,
    threads: int | None = None,
    client: Client | None = None,
    **reading: Any,
) -> Kinship:
    """K of every individual in the genotypes, or in a pedigree.

    Parameters
    ----------
    geno, pedigree : path or DataFrame
        Give one of them. A pedigree has three columns: the individual and its two parents.
    kinship_method : {"vanraden", "standardised", "ibs", "loiselle", "ritland"}
        docs/relatedness.md gives the formula and scale of each.
    zero_negatives, repair_kinship, maf, max_missing, map, ids, threads, client, **reading
        As in ``load_study``; ``reading`` stands for ``ploidy``, ``separator`` and the like.
    """
    if (geno is None) == (pedigree is None):
        raise InputError("Kinship comes from markers or from a pedigree. Give one of --geno and --pedigree.")
    options = StudyOptions.among(locals())
    if pedigree is not None:
        return _from_pedigree(pedigree, options, ReadOptions(**reading))
    panel = _read_panel(geno, map, ids, ReadOptions(**reading), options)
    values, individuals = panel.relationships.kinship(Runner(threads, client)), panel.individuals
    notes = []
    if len(blank := individuals[np.abs(values.diagonal()) < 1e-12]):
        text = f"The markers say nothing about {listed(blank)}, whose kinship is zero."
        notes.append(warning(text, "Check their calls.", subject="K"))
    return Kinship(
        kinship=pd.DataFrame(values, individuals, individuals, copy=False),
        **panel.origin(("kinship_method", "zero_negatives", "repair_kinship"), notes),
    )


def principal_components(
    geno: GenotypeSource,
    *,
    pcs: int = 3,
    standardise_pcs: bool = False,
    maf: float = 0.05,
    max_missing: float = 0.2,
    map: TableSource | None = None,
    ids: IdSource | None = None,
    threads: int | None = None,
    client: Client | None = None,
    **reading: Any,
) -> PrincipalComponents:
    """P of every individual in the genotypes.

    Parameters
    ----------
    geno : path or DataFrame
    pcs : int
        The number of components.
    standardise_pcs, maf, max_missing, map, ids, threads, client, **reading
        As in ``load_study``; ``reading`` stands for ``ploidy``, ``separator`` and the like.
    """
    if not hasattr(pcs, "__index__") or pcs < 1:
        raise InputError(
            f"--pcs is {pcs!r}; it must be a whole number from 1. Choosing it by BIC needs a trait: "
            "use `mmr2 compare --pcs auto`."
        )
    options = StudyOptions(
        pcs=max(pcs, MAX_AUTO_PCS), standardise_pcs=standardise_pcs, maf=maf, max_missing=max_missing
    )
    panel = _read_panel(geno, map, ids, ReadOptions(**reading), options)
    relationships, _ = choose_engine(panel.relationships, Work(traits=0))
    panel, p = replace(panel, relationships=relationships), relationships.p(Runner(threads, client))
    iterated = Note("The components were found by iteration, without a matrix of all pairs.", subject="P")
    shares = np.asarray(panel.relationships.p_variance)
    too_few = Note(f"The markers hold only {counted(p.shape[1], 'component')}.", subject="P")
    return PrincipalComponents(
        p=p.iloc[:, :pcs],
        variance=pd.DataFrame({"pc": p.columns, "share": shares, "cumulative": shares.cumsum()}),
        **panel.origin(
            ("standardise_pcs",),
            [too_few] * (p.shape[1] < pcs) + [iterated] * relationships.is_implicit,
            pcs=pcs,
        ),
    )


def estimate_ancestry(
    geno: GenotypeSource,
    *,
    groups: Count = "auto",
    seed: int = 0,
    maf: float = 0.05,
    max_missing: float = 0.2,
    map: TableSource | None = None,
    ids: IdSource | None = None,
    threads: int | None = None,
    client: Client | None = None,
    **reading: Any,
) -> Ancestry:
    """Q of every individual in the genotypes, by maximum likelihood under the admixture model.

    Parameters
    ----------
    geno : path or DataFrame
    groups : int or "auto"
        The number of ancestral groups; "auto" chooses from 2 to 10 by cross-validation.
    seed, maf, max_missing, map, ids, threads, client, **reading
        As in ``load_study``; ``reading`` stands for ``ploidy``, ``separator`` and the like.
    """
    options = StudyOptions(groups=groups, seed=seed, maf=maf, max_missing=max_missing)
    panel = _read_panel(geno, map, ids, ReadOptions(**reading), options)
    if groups is None:
        raise InputError("groups is None; it must be 'auto' or a whole number from 2.")
    fit = fit_ancestry(panel.markers, panel.individuals, options, Runner(threads, client))
    origin = panel.origin(("groups", "seed"), list(fit.notes))
    origin["marker_counts"] = fit.marker_counts
    return Ancestry(q=fit.q, cross_validation=fit.cross_validation, markers_used=fit.markers_used, **origin)


def _from_pedigree(pedigree: TableSource, options: StudyOptions, reading: ReadOptions) -> Kinship:
    if options.kinship_method != StudyOptions.kinship_method:
        raise InputError("--kinship-method chooses an estimator from markers. Leave it out with --pedigree.")
    named, id_map = with_id_map_read(reading)
    own = named.for_input("pedigree")
    table = offer_matrix(pedigree_kinship(pedigree, options=own), own).alone()
    return Kinship(
        kinship=pd.DataFrame(table.among(np.arange(len(table.ids))), table.ids, table.ids, copy=False),
        sources={"pedigree": table.source} | id_map,
        options=asdict(reading),
        marker_counts=None,
        _given=typed_inputs(pedigree=pedigree),
        notes=table.source.notes,
    )


@dataclass(frozen=True)
class _Panel:
    individuals: pd.Index
    markers: MarkerSet
    relationships: Relationships
    sources: dict[str, Source]
    reading: ReadOptions
    given: dict[str, Any] | None

    def origin(self, options: tuple[str, ...], notes: list[Note], **given: object) -> dict[str, Any]:
        """The fields of an ``Estimate``, with only the options that bear on it."""
        used = {name: getattr(self.relationships.options, name) for name in (*options, "maf", "max_missing")}
        read = [note for source in self.sources.values() for note in source.notes]
        return {
            "sources": self.sources,
            "_given": self.given,
            "options": given | used | asdict(self.reading),
            "marker_counts": self.relationships.marker_counts,
            "notes": in_order([*read, *notes]),
        }


def _read_panel(
    geno: GenotypeSource | None,
    map: TableSource | None,
    ids: IdSource | None,
    reading: ReadOptions,
    options: StudyOptions,
) -> _Panel:
    if geno is None:
        raise InputError("No genotypes were given. Add --geno.")
    named, id_map = with_id_map_read(reading)
    names = None if ids is None else read_ids(ids, options=named)
    known = () if names is None else names.ids
    read = read_genotypes(geno, map=map, options=named, known_samples=known)
    offers: dict[str, Offer[Any]] = {"geno": offer_genotypes(read, named)}
    offers |= {} if names is None else {"ids": offer_id_list(names)}
    genotypes = _named(with_id_list_used(offers)["geno"].alone(), names)
    if len(genotypes.samples) < 2:
        raise InputError(f"{genotypes.source.name} holds one individual; this needs at least two.")
    everyone = np.arange(len(genotypes.samples))
    markers = MarkerSet(genotypes.dosages, everyone, genotypes.ploidy, options.maf, options.max_missing)
    sources = {"geno": genotypes.source} | ({} if names is None else {"ids": names.source}) | id_map
    return _Panel(
        genotypes.samples,
        markers,
        Relationships(genotypes.samples, options, markers),
        sources,
        reading,
        typed_inputs(geno=geno, map=map, ids=ids),
    )


def _named(genotypes: Genotypes, names: IdList | None) -> Genotypes:
    source, count = genotypes.source, len(genotypes.samples)
    if names is None:
        text = f"{source.name} has no IDs, so its individuals were numbered from 1."
        note = Note(text, "--ids names them.", subject=source.name)
        notes = source.notes if genotypes.has_ids else (*source.notes, note)
        return replace(genotypes, source=replace(source, notes=notes))
    if len(names.ids) != count:
        raise InputError(
            f"{names.source.name} has {counted(len(names.ids), 'ID')}, but {source.name} has "
            f"{counted(count, 'individual')}. Give one ID for each, in order."
        )
    return replace(genotypes, samples=names.ids)
