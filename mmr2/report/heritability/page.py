"""The report of ``mmr2 heritability``."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pandas as pd

from mmr2._version import __version__
from mmr2.heritability import structure
from mmr2.heritability.options import HeritabilityOptions
from mmr2.heritability.result import Heritability
from mmr2.heritability.rows import FLAGS
from mmr2.plots.heritability import METHODS
from mmr2.report.pages.blocks import (
    Block,
    Bullets,
    Definitions,
    Figure,
    FigureRow,
    Heading,
    Page,
    Paragraph,
    Remark,
    Section,
    Selector,
    Table,
)
from mmr2.report.pages.cells import in_words, number
from mmr2.report.pages.notes import information_blocks, warning_blocks
from mmr2.report.pages.references import cited_in
from mmr2.simulate.panel import is_simulated
from mmr2.study.study import Study
from mmr2.wording import counted

_READING = (
    "Among unrelated individuals of one population, GCR is the estimate to report. It models how cases and "
    "controls were selected, while the mixed model falls short when a rare trait is strongly heritable. The "
    "second-order GCR is a check, and should be close to the first. The corrected mixed model is a "
    "heuristic. All of them depend on the prevalence given, and cover only what the relationships capture."
)
_MARKER_FILTERS = {
    "total": "In the genotypes",
    "excluded_chromosome": "On an excluded chromosome",
    "too_many_missing": "Too many missing calls",
    "monomorphic": "Monomorphic",
    "low_maf": "Low minor allele frequency",
    "differential_missing": "Missingness differs by status",
    "hardy_weinberg": "Out of Hardy-Weinberg proportions in controls",
    "passed": "Used",
}
_STRUCTURE_LABELS = {
    "thin": "Step between markers",
    "markers": "Markers",
    "effective_markers": "Effective markers",
    "tracy_widom": "Tracy-Widom",
    "p_value": "p of PC1",
    "significant_pcs": "Significant PCs",
}


def heritability_page(result: Heritability, study: Study, options: HeritabilityOptions) -> Page:
    """Describe the report; nothing is drawn until the page is written."""
    sections = [
        Section("Findings", _findings(result, study)),
        Section("Estimates", [*_by_trait(result, _estimates), Paragraph(_READING)]),
        Section("Who was analysed", [*_by_trait(result, _individuals), *_notes(result, study)]),
        Section("Markers", _by_trait(result, _markers) if result.marker_counts else []),
        Section("Population structure", _by_trait(result, _structure) if len(result.structure_test) else []),
        Section("Methods", _methods(result, study, options)),
    ]
    title = "Case-control heritability" + " (simulated data)" * is_simulated(study.individuals)
    sizes = counted(len(study.individuals), "individual"), counted(len(result.traits), "trait")
    return Page(title, sections, subtitle=" · ".join(sizes))


def _by_trait(result: Heritability, blocks: Callable[[Heritability, str], list[Block]]) -> list[Block]:
    panels = {trait: blocks(result, trait) for trait in result.traits}
    return [Selector("Trait", panels)] if len(panels) > 1 else panels[result.traits[0]]


def _findings(result: Heritability, study: Study) -> list[Block]:
    found = [_finding(row) for row in result.table[result.table["method"] == "gcr"].itertuples()]
    failures = [f"{trait} was not analysed. {reason}" for trait, reason in result.failed.items()]
    warnings = warning_blocks((*result.warnings, *result.notes), study.sources)
    return [*warnings, *(Remark(text, warning=True) for text in failures), Bullets(found)]


def _finding(row: Any) -> str:
    h2, lower, upper = (number(value, ".2f") for value in (row.h2, row.lower, row.upper))
    sentence = (
        f"{row.trait}: the heritability of liability is {h2} (95% interval {lower} to {upper}) by genetic "
        f"correlation regression (GCR), from {row.n_cases:,} cases and {row.n - row.n_cases:,} controls at a "
        f"prevalence of {row.prevalence:g}."
    )
    return " ".join([sentence, *(FLAGS[flag] for flag in ("below_zero", "above_one") if flag in row.flag)])


def _estimates(result: Heritability, trait: str) -> list[Block]:
    rows = result.estimates(trait).reset_index()
    labels = {"method": "Method", "h2": "h²", "se": "SE", "lower": "95% from", "upper": "to", "flag": "Flag"}
    shown = rows[list(labels)].assign(method=rows["method"].map(METHODS))
    flags = {flag: text for flag, text in FLAGS.items() if rows["flag"].str.contains(flag).any()}
    intervals = Figure(
        f"heritability.{trait}", "Estimates with 95% intervals.", partial(result.plot_heritability, trait)
    )
    similarity = Figure(
        f"similarity.{trait}",
        "Pairs of individuals in groups of about equal size, with rough 95% intervals. The points should "
        "follow the line, whose slope is the heritability.",
        partial(result.plot_similarity, trait),
    )
    return [
        Table(shown, labels=labels, formats=dict.fromkeys(["h2", "se", "lower", "upper"], ".3f")),
        *([Definitions(flags)] if flags else []),
        FigureRow([intervals, similarity]),
    ]


def _individuals(result: Heritability, trait: str) -> list[Block]:
    assert result.study is not None
    seen, row = result.study.samples, result.estimates(trait).loc["gcr"]
    own = result.left_out[result.left_out["trait"] == trait]
    out = pd.concat([seen.loc[~seen["included"], ["id", "reason"]], own[["id", "reason"]]])
    groups = [("Cases", row["n_cases"], ""), ("Controls", row["n"] - row["n_cases"], "")] + [
        (f"Left out: {reason}", len(ids), in_words(list(ids), 5))
        for reason, ids in out.groupby("reason")["id"]
    ]
    table = pd.DataFrame(groups, columns=["Group", "Count", "IDs"])
    return [
        Paragraph(f"Inputs were joined by ID. samples.tsv lists the {counted(len(seen), 'ID')} seen."),
        Table(table if len(out) else table.drop(columns="IDs")),
    ]


def _notes(result: Heritability, study: Study) -> list[Block]:
    sources = study.sources
    notes = [
        *(f"{role}: {source.name}, read as {source.format}." for role, source in sources.items()),
        *result.notes,
    ]
    return information_blocks(notes, sources)


def _markers(result: Heritability, trait: str) -> list[Block]:
    counts = result.marker_counts[trait]
    rows = [(label, counts[name]) for name, label in _MARKER_FILTERS.items() if name in counts]
    caption = "A marker is counted under the first filter that it fails."
    return [Table(pd.DataFrame(rows, columns=["Markers", "Count"]), caption)]


def _structure(result: Heritability, trait: str) -> list[Block]:
    test = result.structure_test[result.structure_test["trait"] == trait].drop(columns="trait")
    verdict = (
        "shows structure" if structure.shows_structure(test) else "finds no structure that outlasts thinning"
    )
    text = (
        f"Patterson's test, at level {structure.LEVEL:g}, {verdict}. Selecting cases makes causal markers "
        "look like structure; that fades as the markers are thinned, while real structure stays significant."
    )
    return [Paragraph(text), Table(test, labels=_STRUCTURE_LABELS)] if len(test) else []


def _methods(result: Heritability, study: Study, options: HeritabilityOptions) -> list[Block]:
    text = " ".join([*_data_sentences(study, options), *_model_sentences(result, study, options)])
    return [Paragraph(text), Heading("References"), Bullets(cited_in(text))]


def _data_sentences(study: Study, options: HeritabilityOptions) -> Iterator[str]:
    if "kinship" in study.sources:
        yield "Relationships were taken from the kinship matrix given."
    else:
        rules = _in_use(
            ("a minor allele frequency under {:g}", study.options.maf or None),
            ("a share of missing calls over {:g}", study.options.max_missing),
            ("missingness that differed by status (Fisher's test, p < {:g})", options.differential_missing),
            ("departure from Hardy-Weinberg proportions in controls (χ² test, p < {:g})", options.hwe),
            ("lying on chromosome {}", ", ".join(options.exclude_chrom) or None),
        )
        yield f"Markers were removed for {rules}."
        yield "Relationships were computed from standardised allele counts (Yang et al. 2011)."
    from_markers = "kinship" not in study.sources
    if rules := _in_use(
        ("a share of missing calls over {:g}", options.max_missing_individual if from_markers else None),
        ("a relationship with another above {:g}", options.max_relatedness),
    ):
        yield f"Individuals were removed for {rules}."


def _in_use(*rules: tuple[str, object]) -> str:
    return in_words([text.format(value) for text, value in rules if value is not None])


def _model_sentences(result: Heritability, study: Study, options: HeritabilityOptions) -> Iterator[str]:
    yield (
        "Heritability on the liability scale was estimated by first- and second-order genetic correlation "
        f"regression (Golan and Rosset 2013) in mmr2 {__version__}, with standard errors from a "
        "leave-one-out jackknife, corrected to count each pair once and to allow for the fitted thresholds."
    )
    if len(covariates := study.phenotypes.covariates.columns):
        yield (
            f"A logistic regression on {in_words(list(covariates))} gave each individual a threshold, and "
            "the variance of the thresholds was counted in the variance of liability."
        )
    if result.table["method"].eq("lmm").any():
        yield (
            "A linear mixed model was also fitted to the status by REML, transformed to the liability scale "
            "(Lee et al. 2011), and corrected with Golan and Rosset's heuristic."
        )
    if options.ld_factor != 1:
        yield f"Estimates were divided by {options.ld_factor:g} for imperfect linkage disequilibrium."
    if options.mean_ibd:
        yield f"The regression estimates were multiplied by one less the mean IBD, {options.mean_ibd:g}."
    if len(result.structure_test):
        yield "Population structure was tested on thinned markers (Patterson et al. 2006)."
