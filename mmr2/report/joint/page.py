"""The report of ``analyze``, ``compare`` and ``scan`` under --joint."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from mmr2.comparison.rule import inflation_limit
from mmr2.joint.result import JointAnalysis, JointComparison
from mmr2.plots.joint import correlations_size
from mmr2.report.association.scope import model_phrase
from mmr2.report.association.sections import individuals
from mmr2.report.association.sections.overlap import INTRODUCTION, REGIONS
from mmr2.report.association.stored import Stored
from mmr2.report.files.results import Results
from mmr2.report.joint import methods, scans
from mmr2.report.joint.stored import stored_analysis
from mmr2.report.pages.blocks import (
    Block,
    Bullets,
    Details,
    Figure,
    FigureRow,
    Page,
    Paragraph,
    Section,
    Selector,
    Table,
)
from mmr2.report.pages.cells import in_words, number
from mmr2.report.pages.notes import warning_blocks
from mmr2.wording import counted

_CORRELATIONS = {
    "trait_1": "Trait",
    "trait_2": "With",
    "genetic": "Genetic",
    "genetic_se": "SE",
    "residual": "Residual",
    "residual_se": "SE",
    "phenotypic": "Phenotypic",
    "phenotypic_se": "SE",
    "observed": "Observed",
    "n": "n",
}
_MOST_SHOWN = 10
_MODELS = {"model": "Model", "n": "n", "r2_lr": "R²LR", "loglik": "Log-likelihood", "bic": "BIC"}


def joint_page(results: Results) -> Page:
    stored = Stored(results)
    analysis = stored_analysis(stored)
    comparison = analysis.comparison
    sections = [
        Section("Findings", [*warning_blocks(stored.notes, {}), Bullets([*_findings(analysis)])]),
        individuals.section(stored),
        Section("Traits", _traits(analysis)),
        Section("Correlations", _correlations(comparison) if comparison else []),
        Section("Models", _models(comparison) if comparison else []),
        scans.section(analysis),
        methods.section(analysis, stored),
    ]
    title = "Traits together" + " (simulated data)" * stored.simulated
    return Page(title, sections, subtitle=stored.sizes)


def _findings(analysis: JointAnalysis) -> Iterator[str]:
    yield f"Fitted together: {in_words(analysis.traits, 15)}."
    if (comparison := analysis.comparison) is not None:
        model = comparison.featured_model
        pairs = _under(model, comparison.correlations).dropna(subset="genetic")
        if len(pairs) == 1:
            pair = pairs.iloc[0]
            error = f"SE {pair['genetic_se']:.2f}" if pair["genetic_se"] >= 0 else "at its bound"
            yield (
                f"The genetic correlation of {pair['trait_1']} and {pair['trait_2']} under {model} is "
                f"{number(pair['genetic'], '.2f')} ({error})."
            )
        elif len(pairs):
            lowest, highest = (number(each, ".2f") for each in pairs["genetic"].agg(["min", "max"]))
            yield f"Genetic correlations under {model} run from {lowest} to {highest}."
        each = [f"{row.r2_lr:.3f} under {row.model}" for row in comparison.models.itertuples()]
        yield f"The joint R²LR is {in_words(each)}."
    for scan in analysis.scans:
        hits, limit = scan.hits, scan.thresholds
        text = (
            f"The scan {model_phrase(scan.model)} has {counted(len(hits), 'hit')} ({limit.label} threshold)"
        )
        if len(hits):
            differing = (hits["p_difference"] <= limit.hit).sum()
            text += (
                f", led by {hits['marker'].iloc[0]} (p = {number(hits['p_value'].iloc[0])}). For "
                f"{differing or 'none'} of them, the difference between the traits passes that threshold too"
            )
        inflated = scan.inflation > inflation_limit(len(scan.table))
        caution = ", so the tests are inflated, and hits may come from structure" * inflated
        yield f"{text}. λGC is {scan.inflation:.2f}{caution}."


def _traits(analysis: JointAnalysis) -> list[Block]:
    labels = {
        "trait": "Trait",
        "mean": "Mean",
        "sd": "SD",
        "common_scale": "Common scale",
        "transform": "Transform",
    }
    caption = "A common effect is the same multiple of the common scale in every trait."
    known = analysis.trait_summary.shape[1] > 1
    return [Table(analysis.trait_summary, caption, labels=labels)] if known else []


def _correlations(comparison: JointComparison) -> list[Block]:
    panels: dict[str, list[Block]] = {}
    for model in dict.fromkeys([comparison.featured_model, *comparison.models["model"]]):
        table = _under(model, comparison.correlations)[list(_CORRELATIONS)]
        formats = dict.fromkeys(list(_CORRELATIONS)[2:-1], ".2f")
        caption = f"Under {model}, as in correlations.tsv. n individuals have both traits."
        shown = Table(table, caption, labels=_CORRELATIONS, formats=formats, sortable=len(table) > 3)
        panels[model] = [Details(f"All {len(table)} pairs", [shown]) if len(table) > _MOST_SHOWN else shown]
        if _under(model, comparison.covariances)["h2"].notna().any():
            draw, size = (
                partial(comparison.plot_correlations, model=model),
                correlations_size(len(comparison.traits)),
            )
            panels[model].insert(
                0, Figure(f"correlations.{model}", f"By REML, under {model}.", draw, size=size)
            )
    text = (
        "The genetic correlation is that of the parts of the traits that follow kinship, and the residual "
        "one that of the rest. The phenotypic one is of both together, after the model's fixed effects; the "
        "observed one is of the values themselves. A correlation is missing where a variance is 0, or where "
        "no individual has both traits. At ±1 it has no standard error."
    )
    return [Paragraph(text), Selector("Model", panels)]


def _models(comparison: JointComparison) -> list[Block]:
    text = (
        "The joint R²LR is the share of the traits' generalised variance that a model explains. It grows "
        "with the number of traits, so compare it only among models of the same traits."
    )
    formats = {"r2_lr": ".3f", "loglik": ".1f", "bic": ".1f"}
    blocks: list[Block] = [
        Paragraph(text),
        Table(comparison.models[list(_MODELS)], "By maximum likelihood.", labels=_MODELS, formats=formats),
    ]
    if comparison.overlap.empty:
        return blocks
    diagrams = [
        Figure(
            f"venn.joint.{structure}",
            f"The overlap of {structure} and K for the traits together, in R²LR.",
            partial(comparison.plot_venn, structure=structure),
            size=(3.6, 2.9),
        )
        for structure in comparison.overlap["structure"]
    ]
    regions = Table(
        comparison.overlap.drop(columns="trait"),
        "The regions of the diagrams, as in overlap.tsv.",
        labels={"structure": "Structure", **REGIONS},
        formats=dict.fromkeys(REGIONS, ".3f"),
    )
    return [*blocks, Paragraph(INTRODUCTION), FigureRow(diagrams), regions]


def _under(model: str, table: pd.DataFrame) -> pd.DataFrame:
    return table[table["model"] == model]
