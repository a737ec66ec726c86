"""The report of ``trial``."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from mmr2._version import __version__
from mmr2.plots import trials as plots
from mmr2.report.pages.blocks import (
    Block,
    Bullets,
    Definitions,
    Details,
    Figure,
    FigureRow,
    Page,
    Paragraph,
    Remark,
    Section,
    Selector,
    Table,
)
from mmr2.report.pages.cells import in_words, number
from mmr2.report.pages.notes import information_blocks, warning_blocks, without_folders
from mmr2.report.pages.references import cited_in
from mmr2.report.trials.field import field_blocks
from mmr2.report.trials.text import by_trait
from mmr2.study.first_stage.means import describe
from mmr2.study.transform import DESCRIPTIONS, UNTRANSFORMED
from mmr2.trials.result import Trial
from mmr2.trials.solver import OUTLIER_LEVEL, RESIDUAL_COLUMNS, outlier_limit
from mmr2.wording import counted

_TRAITS_SHOWN = 12
_LABELS = {
    **{"id": "Line", "records": "Plots", "blue": "Adjusted mean", "se": "SE", "blup": "BLUP", "pev": "PEV"},
    **{"cv": "CV, %", "h2_cullis": "H², Cullis", "h2_piepho": "H², Piepho", "sed": "SED"},
    **{"r2_lr": "R²LR", "r2_lr_gain": "Adds"},
}
_FORMATS = dict.fromkeys(("h2_cullis", "h2_piepho", "r2_lr", "r2_lr_gain", "reliability"), ".3f")
_FORMATS |= {"share": ".1%", "cv": ".1f", "weight": ".2f", "studentised": ".1f", "record": ".0f"}
_MEANINGS = {
    "H², Cullis": "The heritability of the lines' BLUPs: how much of their differences is real.",
    "H², Piepho": "The same for the adjusted means. In a balanced trial the two agree.",
    "CV": "The residual standard deviation of a plot, as a percentage of the mean.",
    "SED": "The standard error of a difference between two adjusted means, over all pairs.",
}
_FILES = {
    "lines.tsv": "Each line's adjusted mean, BLUP and weight. Give this folder as --pheno to analyse them.",
    "variances.tsv": "The variance of each term, by REML and ML.",
    "trials.tsv": "Counts, CV and H² of each trait.",
    "terms.tsv": "What each term adds in R²LR.",
    "residuals.tsv": "Each plot's fitted value and residual.",
    "run.json": "The options and the inputs' checksums.",
}


def trial_page(result: Trial) -> Page:
    sources, text = result.study.sources, _methods(result)
    failures = [
        Remark(without_folders(f"{trait} was not analysed. {why}", sources), warning=True)
        for trait, why in result.failed.items()
    ]
    sections = [
        Section("Warnings", [*failures, *warning_blocks(result.notes, sources)]),
        Section("Summary", _summary(result)),
        Section("What each term adds", _panels(result, _terms)),
        Section("Lines", _panels(result, _lines)),
        Section("Lines across environments", _panels(result, _environments)),
        Section("Residuals", _panels(result, _residuals)),
        Section("Field map", _panels(result, field_blocks)),
        Section("Notes", information_blocks(result.notes, sources)[1:]),
        Section("Files", [Definitions(_FILES)]),
        Section("Methods", [Paragraph(text), Bullets(cited_in(text))]),
    ]
    return Page(repr(result), sections, subtitle=without_folders(sources["pheno"].name, sources))


def _panels(result: Trial, blocks: Callable[[Trial, str], list[Block]]) -> list[Block]:
    panels = {trait: found for trait in result.traits[:_TRAITS_SHOWN] if (found := blocks(result, trait))}
    if len(result.traits) == 1 or not panels:
        return next(iter(panels.values()), [])
    return [Selector("Trait", panels)]


def _table(frame: pd.DataFrame, caption: str, *, long: bool = False) -> Table:
    own = (*RESIDUAL_COLUMNS, "lines", "environments", "mean", "outliers", "term", "kind", "method")
    labels = {
        name: name.capitalize() for name in (*own, "variance", "share", "reliability", "weight", "genotyped")
    }
    return Table(frame, caption, labels=labels | _LABELS, formats=_FORMATS, sortable=long, searchable=long)


def _summary(result: Trial) -> list[Block]:
    many = len(result.traits) > _TRAITS_SHOWN
    caption = f"The sections below show the first {_TRAITS_SHOWN} traits; the tables have all." * many
    return [
        _table(result.trials.drop(columns=["transform", "r2_lr"]), caption, long=many),
        Definitions(_MEANINGS),
    ]


def _terms(result: Trial, trait: str) -> list[Block]:
    terms, variances = plots.rows_of(result.terms, trait), plots.rows_of(result.variances, trait)
    caption = "The rise in R²LR as each term joins those above it. The null model has only a mean."
    size = (5.0, 1.0 + 0.3 * len(terms))
    return [
        Figure(f"terms_{trait}", caption, partial(plots.plot_terms, result, trait), size=size),
        _table(terms[["term", "kind", "r2_lr_gain", "r2_lr"]], "By maximum likelihood."),
        _table(
            variances[variances["method"] == "REML"].drop(columns=["trait", "method"]),
            "By REML, with lines random. A variance of 0 is an ordinary result, and has no standard error.",
        ),
    ]


def _lines(result: Trial, trait: str) -> list[Block]:
    lines = plots.rows_of(result.lines, trait).drop(columns="trait").sort_values("blup", ascending=False)
    text = (
        "Select on the BLUP: it is a deviation from the mean, shrunk most for the least known lines. "
        "The adjusted mean is not shrunk, and is what a scan or a prediction should start from."
    )
    return [
        Paragraph(text),
        _table(lines.head(10), "The highest BLUPs."),
        Details("All lines", [_table(lines, "", long=True)]),
    ]


def _environments(result: Trial, trait: str) -> list[Block]:
    rows = plots.rows_of(result.residuals, trait)
    if rows["environment"].nunique() < 2:
        return []
    groups = rows.assign(square=rows["studentised"] ** 2).groupby("environment")
    table = groups.agg(records=("id", "size"), lines=("id", "nunique"), mean=("value", "mean"))
    table["Spread of residuals"] = groups["square"].mean() ** 0.5
    across = "Each line's mean, less the random effects of the design. Lines that cross change rank."
    alike = "Correlations of those means, over the lines that two environments share."
    return [
        Figure(
            f"environments_{trait}", across, partial(plots.plot_environments, result, trait), size=(7.2, 3.8)
        ),
        Figure(f"correlations_{trait}", alike, partial(plots.plot_agreement, result, trait), size=(5.2, 4.3)),
        _table(
            table.sort_values("mean").reset_index(),
            "The spread is the root mean square of the studentised residuals, which the model takes to be 1.",
            long=len(table) > 20,
        ),
    ]


def _residuals(result: Trial, trait: str) -> list[Block]:
    rows = plots.rows_of(result.residuals, trait)
    far = rows[rows["outlier"]].sort_values("studentised", key=abs, ascending=False)
    limit = number(outlier_limit(len(rows)), ".1f")
    blocks: list[Block] = [
        FigureRow(
            [
                Figure(
                    f"residuals_{trait}",
                    "A funnel suggests --transform log.",
                    partial(plots.plot_residuals, result, trait),
                ),
                Figure(
                    f"normality_{trait}",
                    "Normal residuals follow the line.",
                    partial(plots.plot_normality, result, trait),
                ),
            ]
        )
    ]
    if far.empty:
        return [*blocks, Paragraph(f"No plot is outlying: every studentised residual is within ±{limit}.")]
    places = [name for name in far if name not in RESIDUAL_COLUMNS and far[name].notna().any()]
    places = ["environment"] * ("environment" in result.study.options.design_terms) + places
    caption = (
        f"{counted(len(far), 'outlying plot')}, beyond ±{limit}. They were analysed with the rest. "
        "A record is a row of the input, counted after the header. One wrong plot can flag its replicate too."
    )
    shown = far[["id", "record", *places, "value", "fitted", "studentised"]]
    return [*blocks, _table(shown, caption, long=len(far) > 20)]


def _methods(result: Trial) -> str:
    study, kind = result.study, result.study.options.transform
    sentences = [f"We analysed {in_words(result.traits)} with mmr2 {__version__}."]
    if study.options.by is not None:
        sentences.append(f"Each level of {study.options.by} was analysed separately.")
    if kind != UNTRANSFORMED:
        sentences.append(f"Plot values were transformed to {DESCRIPTIONS[kind]}.")
    sentences += by_trait({trait: describe(study.first_stage(trait)) for trait in result.traits})
    sentences.append(
        "The means give equal weight to the levels of each fixed factor. Variances and BLUPs are from the "
        "same model with lines random. Heritability came from the mean variance of a difference between "
        "BLUPs (Cullis et al. 2006) and between adjusted means (Piepho and Möhring 2007). Each term's "
        "contribution is the rise in R²LR (Magee 1990; Sun 2008) as it joins the model, by ML. "
        "Plots were called outlying by their studentised residuals, at a Bonferroni level of "
        f"{OUTLIER_LEVEL:g}, and were kept."
    )
    return " ".join(sentences)
