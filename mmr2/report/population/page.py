"""The reports of ``kinship``, ``pca`` and ``ancestry``."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mmr2.plots.tuning import plot_scree
from mmr2.population.result import Ancestry, Estimate, Kinship, PrincipalComponents, with_ids
from mmr2.report.files.results import Results
from mmr2.report.pages.blocks import (
    Block,
    Bullets,
    Definitions,
    Details,
    Figure,
    FigureRow,
    Page,
    Paragraph,
    Section,
    Table,
)
from mmr2.report.pages.notes import information_blocks, warning_blocks
from mmr2.report.pages.references import cited_in
from mmr2.report.population.groups import group_blocks
from mmr2.wording import counted

_CLOSEST_PAIRS = 10
_MOSTLY = 0.8
_SCALES = {
    "vanraden": "centred allele counts (VanRaden 2008). The diagonal averages 1 + F in diploids",
    "standardised": "standardised allele counts (Yang et al. 2011). The diagonal averages 1 + F in diploids",
    "ibs": "the share of alleles identical in state, from 0 to 1",
    "loiselle": "the estimator of Loiselle et al. 1995. The diagonal averages (1 + F) / 2 in diploids",
    "ritland": "the estimator of Ritland 1996. The diagonal averages (1 + F) / 2 in diploids",
    "pedigree": "the pedigree, as the numerator relationship. The diagonal is 1 + F",
}
_FILES = {
    "kinship.tsv": "K, for --kinship, R or a spreadsheet.",
    "kinship.tassel.txt": "K, for TASSEL.",
    "pca.tsv": "P, for --p, R or a spreadsheet.",
    "pca.tassel.txt": "P, as covariates for TASSEL.",
    "pca_variance.tsv": "The share of marker variance in each component.",
    "ancestry.tsv": "Q, for --q, R or a spreadsheet.",
    "ancestry.tassel.txt": "Q without its last group, as covariates for TASSEL.",
    "cross_validation.tsv": "The error of each number of groups.",
    "run.json": "The options, the inputs' checksums and the markers removed by each filter.",
}


def relatedness_page(results: Results) -> Page:
    result, notes = _stored(results), results.notes
    files = [name for name in _FILES if _is_part(name, results)]
    if isinstance(result, Kinship):
        sections, method = (
            _kinship(result),
            f"K was computed with {_SCALES[result.method]}.{_changes(result)}",
        )
    elif isinstance(result, PrincipalComponents):
        markers = "standardised" if result.options["standardise_pcs"] else "centred"
        sections, method = _components(result), f"P comes from the {markers} markers (Price et al. 2006)."
    else:
        sections = _ancestry(result)
        method = (
            "Q was estimated by maximum likelihood under the admixture model (Alexander et al. 2009), from "
            f"{counted(result.markers_used, 'marker')}."
        )
    text = f"{_filters(result)}{method} The program was mmr2 {results.run['mmr2_version']}."
    sections = [
        Section("Warnings", warning_blocks(notes, result.sources)),
        *sections,
        Section("Notes", information_blocks(notes, result.sources)[1:]),
        Section("Files", [Definitions({name: _FILES[name] for name in files})]),
        Section("Methods", [Paragraph(text), Bullets(cited_in(text))]),
    ]
    return Page(repr(result), sections, subtitle=next(iter(result.sources.values())).name)


def _stored(results: Results) -> Kinship | PrincipalComponents | Ancestry:
    table = getattr(results, results.command)
    by_id = table.iloc[:, 1:].astype(float).set_axis(table.iloc[:, 0])
    origin: dict[str, Any] = {"sources": results.sources, "options": results.options, "notes": results.notes}
    origin["marker_counts"] = results.run["marker_counts"]["study"]
    if results.command == "kinship":
        return Kinship(kinship=by_id, **origin)
    if results.command == "pca":
        return PrincipalComponents(p=by_id, variance=results.pca_variance, **origin)
    errors = results.table("cross_validation")
    return Ancestry(q=by_id, cross_validation=errors, markers_used=results.run["markers_used"], **origin)


def _is_part(file: str, results: Results) -> bool:
    owner = file.partition(".")[0]
    return (owner == "run" or owner in results.tables) and (results.folder / file).is_file()


def _filters(result: Estimate) -> str:
    if (counts := result.marker_counts) is None:
        return ""
    return (
        f"Of {counted(counts['total'], 'marker')}, {counts['passed']:,} had a minor allele frequency of at "
        f"least {result.options['maf']:g} and at most {result.options['max_missing']:.0%} of calls missing. "
    )


def _changes(result: Kinship) -> str:
    zeroed = {"zero_negatives": "entries", "repair_kinship": "eigenvalues"}
    return "".join(
        f" Negative {what} were set to zero." for name, what in zeroed.items() if result.options.get(name)
    )


def _kinship(result: Kinship) -> list[Section]:
    values = result.kinship.to_numpy()
    between = (values.sum() - np.trace(values)) / (len(values) * (len(values) - 1))
    text = (
        f"Kinship averages {values.diagonal().mean():.3f} on the diagonal and {between:.3f} between "
        "different individuals."
    )
    figure = Figure("kinship", "Dark blocks are families and groups.", result.plot_kinship, size=(5.0, 4.2))
    caption = "The closest pairs. A pair as close as each is to itself may be one sample entered twice."
    table = Table(_closest_pairs(result.kinship), caption)
    return [Section("Kinship", [Paragraph(text), figure, table])]


def _closest_pairs(kinship: pd.DataFrame) -> pd.DataFrame:
    values = kinship.to_numpy()
    # The best few of each row are enough, and spare an index of all pairs.
    candidates = [
        (-values[i, j], i, j)
        for i in range(len(values) - 1)
        for j in i + 1 + np.argsort(-values[i, i + 1 :], kind="stable")[:_CLOSEST_PAIRS]
    ]
    rows = [
        (kinship.index[i], kinship.index[j], values[i, j], values[i, i], values[j, j])
        for _, i, j in sorted(candidates)[:_CLOSEST_PAIRS]
    ]
    return pd.DataFrame(
        rows, columns=["First", "Second", "Kinship", "First with itself", "Second with itself"]
    )


def _components(result: PrincipalComponents) -> list[Section]:
    figures = [
        Figure("scree", "The marker variance in each component; P is blue.", partial(plot_scree, result))
    ]
    if result.p.shape[1] > 1:
        figures.insert(0, Figure("pca", "The first two principal components.", result.plot_pca))
    table = Table(
        result.variance,
        labels={"pc": "Component", "share": "Share of variance", "cumulative": "Cumulative"},
        formats={"share": ".1%", "cumulative": ".1%"},
    )
    return [Section("Components", [FigureRow(figures), table])]


def _ancestry(result: Ancestry) -> list[Section]:
    q = result.q
    members = f"Individuals above {_MOSTLY:.0%}"
    groups = pd.DataFrame({"Group": q.columns, "Mean ancestry": q.mean(), members: (q > _MOSTLY).sum()})
    blocks: list[Block] = [
        Figure("ancestry", "One bar for each individual.", result.plot_ancestry, size=(7.2, 2.4)),
        Table(groups, formats={"Mean ancestry": ".1%"}),
    ]
    individuals = Table(
        with_ids(q), labels={"id": "ID"}, formats=dict.fromkeys(q, ".3f"), sortable=True, searchable=True
    )
    return [
        Section("Ancestry", [*blocks, Details("Each individual", [individuals])]),
        Section("How many groups?", group_blocks(result)),
    ]
