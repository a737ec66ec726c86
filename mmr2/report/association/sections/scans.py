"""The marker scans: a summary, figures for each, and the strongest markers."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from mmr2.plots import plot_manhattan, plot_qq, plot_r2
from mmr2.plots.genome import genome_layout, minus_log10
from mmr2.report.association import scope
from mmr2.report.association.explorer import explorer_data
from mmr2.report.association.scope import FEW_TRAITS, Trait, model_phrase
from mmr2.report.association.sketches import manhattan_sketch, qq_sketch
from mmr2.report.association.stored import Stored, StoredScan
from mmr2.report.pages.blocks import (
    Block,
    Definitions,
    Details,
    Explorer,
    Figure,
    Hover,
    Paragraph,
    Section,
    Sketch,
    Table,
)
from mmr2.report.pages.cells import number

MAX_ROWS = 2000
SUMMARY_LABELS = {
    "trait": "Trait",
    "model": "Model",
    "n": "n",
    "markers": "Markers",
    "inflation": "λGC",
    "hits": "Hits",
    "fdr_hits": "FDR hits",
    "top_marker": "Strongest marker",
    "top_p_value": "Its p",
    "threshold": "Threshold",
    "steps": "Steps",
}
MARKER_LABELS = {
    "trait": "Trait",
    "model": "Model",
    "marker": "Marker",
    "chrom": "Chr",
    "pos": "Position",
    "p_value": "p",
    "q_value": "q",
    "hit": "Hit",
    "r2_lr_gain": "R²LR gain",
    "beta": "Effect",
    "se": "SE",
    "log_odds": "Log odds",
    "effect_allele": "Allele",
    "effect_allele_frequency": "Freq.",
    "contrast": "Contrast",
    "flag": "Caution",
}
STEPS = {
    "reml": ("REML", "Markers were tested at the REML variances of the model without them."),
    "ranks": ("ranks", "The residuals were not normal, so normal scores of the trait's ranks were tested."),
    "residual_ranks": ("ranked residuals", "Normal scores of the residuals from the covariates were tested."),
    "unequal_variance": ("unequal variance", "The trait has many ties, so its variance may follow its mean."),
    "saddlepoint": (
        "saddlepoint",
        "Small p-values allow for the residuals' distribution and the allele's rarity.",
    ),
    "logistic": (
        "logistic",
        "The trait has two values, so markers had the logistic mixed model's score test.",
    ),
    "penalty": ("penalty", "Fixed effects that nearly separate the two classes were shrunk."),
}
MEANINGS = {
    "Effect": "The change in the trait for each copy of the allele named, whose frequency is Freq.",
    "q": "The lowest false discovery rate at which the marker is significant.",
    "R²LR gain": "The R²LR of the model with the marker, less that of the model without it.",
    "λGC": "Genomic inflation: the median test statistic over its expectation. Near 1 is well calibrated.",
}


_CAUTIONS = {
    "few_individuals": "rests on 1 or 2 individuals",
    "rare_class": "rare class",
    "rare_in_level": "a level is left out",
}
_POINTED = ("q_value", "beta", "se", "effect_allele", "effect_allele_frequency", "contrast", "r2_lr_gain")
_INTERACTION_SUMMARY = {"hits_main": "Main hits", "hits_joint": "Joint hits"}
_INTERACTION_LABELS = {name: MARKER_LABELS[name] for name in ("trait", "model", "marker", "chrom", "pos")} | {
    "p_value": "Interaction p",
    "q_value": "q",
    "r2_lr_gain": "R²LR gain",
    "beta": "Interaction",
    "beta_main": "Main effect",
    "p_main": "Main p",
    "p_joint": "Joint p",
    "effect_allele": "Allele",
    "flag": "Caution",
}
_INTERACTION_MEANINGS = {
    "Main effect": "The change in the trait for each copy of the allele, if that were the same everywhere.",
    "Interaction": "How the effect differs: the second level's less the first's, or the slope along a "
    "covariate. With more levels there is a test but no single number.",
    "Joint": "The main effect and the interaction together: whether the marker has an effect anywhere.",
    "R²LR gain": "What the interaction adds to the model that already has the marker's main effect.",
}
_QQ_POINTS = 60
_HOVERS = 25
"""On a still picture."""


def guide(stored: Stored) -> dict[str, list[Block]]:
    if not stored.scans:
        return {}
    limits = next(iter(stored.scans.values()))[0].thresholds
    if stored.interaction is not None:
        text = (
            f"Each marker was tested for an effect that depends on {stored.interaction}. A hit is an "
            f"interaction that passes the {limits.label} threshold; main and joint hits pass the same rule "
            "in those tests."
        )
        return {"The interaction scan": [Paragraph(text), Definitions(_INTERACTION_MEANINGS)]}
    level = f" at {limits.alpha:g}" * (limits.rule in ("bonferroni", "effective", "permutation"))
    text = (
        f"Each marker was added to the model in turn. A hit passes the {limits.label} threshold{level}; "
        f"an FDR hit passes the Benjamini-Hochberg threshold at {limits.alpha:g}."
    )
    meanings = dict(MEANINGS)
    if stored.scan_options.coding.endswith("genotypic"):
        meanings["Effect"] = "The trend across the classes of genotypes, which count the allele named."
    elif stored.scan_options.coding != "additive":
        meanings["Effect"] = "The step from one class of genotypes to the next; they count the allele named."
    if stored.scan_options.coding not in ("additive", "genotypic"):
        meanings["Contrast"] = "The copies of that allele in each class."
    if stored.tested_noun == "test":
        text += " Each allele is tried as the dominant one, so a marker can be two tests and two hits."
    topics: dict[str, list[Block]] = {"The marker scan": [Paragraph(text), Definitions(meanings)]}
    if steps := dict(each for text in stored.scan_summary["steps"].unique() for each in _steps(text)):
        topics["The steps of the calibrated test"] = [Definitions(steps)]
    return topics


def section(trait: Trait) -> Section:
    stored = trait.stored
    if not trait.scans:
        return Section("Marker scan", [])
    blocks: list[Block] = [_summary_table(stored, pd.DataFrame([scan.row for scan in trait.scans]))]
    for place, scan in enumerate(trait.scans):
        if scan.tested and len(scan.table):
            blocks += _pictures(trait, scan, drawn=trait.drawn and place < trait.scans_drawn)
    if len(variances := trait.rows("interaction_variances")):
        labels = {"model": "Model", "term": "Term", "level": "Level", "variance": "Variance", "se": "SE"}
        blocks.append(
            Details("REML variances without a marker", [Table(variances[list(labels)], labels=labels)])
        )
    if len(markers := pd.concat([scan.leading for scan in trait.scans])):
        blocks.append(
            _marker_table(stored, markers, f"{_strongest(stored)}: those significant, or the best 10.")
        )
    return Section("Marker scan" if stored.interaction is None else "Interaction scan", blocks)


def summary(stored: Stored) -> list[Block]:
    if not stored.scans:
        return []
    blocks: list[Block] = [Details("Every scan", [_summary_table(stored, stored.scan_summary)])]
    if len(stored.traits) <= scope.MAX_PAGES:
        leading = [scan.leading for scans in stored.scans.values() for scan in scans]
        markers = pd.concat([rows.head(min(max(rows["hit"].sum(), 3), 50)) for rows in leading])
        table = _marker_table(stored, markers, "The hits of each scan, up to 50, or its best 3.")
        blocks += [Details(f"{_strongest(stored)} of all traits", [table])] * bool(len(markers))
    return blocks


def _strongest(stored: Stored) -> str:
    return "Strongest markers" if stored.interaction is None else "Strongest interactions"


def _steps(text: str) -> list[tuple[str, str]]:
    return [STEPS[step] for step in text.split("+") if step in STEPS]


def _summary_table(stored: Stored, rows: pd.DataFrame) -> Table:
    labels = SUMMARY_LABELS | _INTERACTION_SUMMARY | {"markers": f"{stored.tested_noun.title()}s"}
    many = len(rows) > FEW_TRAITS
    frame = rows.reindex(columns=list(labels)).assign(
        trait=rows["trait"].map(stored.label),
        steps=[", ".join(name for name, _ in _steps(text)) or None for text in rows["steps"]],
    )
    frame = frame.drop(columns=["trait"] * (rows["trait"].nunique() == 1)).dropna(axis=1, how="all")
    return Table(frame, labels=labels, formats={"inflation": ".2f"}, sortable=many, searchable=many)


def _labels(stored: Stored) -> dict[str, str]:
    labels = MARKER_LABELS if stored.interaction is None else _INTERACTION_LABELS
    return labels | {"pos": stored.position_label("Position")}


def _marker_table(stored: Stored, markers: pd.DataFrame, caption: str) -> Table:
    labels, kept = _labels(stored), stored.scan_options.keep_p
    frame = markers.reindex(columns=list(labels)).sort_values("p_value", kind="stable")
    frame["flag"] = frame["flag"].map(_CAUTIONS)
    frame = frame.drop(columns=[name for name in ("trait", "model") if frame[name].nunique() == 1])
    return Table(
        frame.dropna(axis=1, how="all"),
        f"{caption} The tables in scan/ hold every marker" + (f" with p < {kept:g}." if kept else "."),
        labels=labels,
        formats={"effect_allele_frequency": ".2f", "r2_lr_gain": ".3f", "pos": ",.12g"},
        sortable=True,
        searchable=len(frame) > 10,
        max_rows=MAX_ROWS,
    )


def _pictures(trait: Trait, scan: StoredScan, *, drawn: bool) -> list[Block]:
    stored, markers, layout = trait.stored, scan.leading, genome_layout(scan.table)
    name, subject = f"{scan.trait}.{scan.model}", f"{trait.label} {model_phrase(scan.model)}"
    pointed, evidence = list(_POINTED), f"Evidence of association with {subject}."
    if stored.interaction is not None:
        pointed = list(_INTERACTION_LABELS)[6:-1]
        evidence = f"Evidence of an interaction with {stored.interaction} in {subject}."
    if kept := stored.scan_options.keep_p:
        evidence += f" Only markers with p < {kept:g} were kept."
    values = {column: _labels(stored)[column] for column in pointed}
    data, texts = explorer_data(trait, scan, layout, values), _hover_texts(markers, values)
    qq = f"P-values for {subject} against those expected by chance"
    if not drawn:
        caption = f"{evidence} Hits lie above the line."
        still = manhattan_sketch(
            layout, scan.table["p_value"], scan.thresholds.hit, texts[markers["hit"]], caption
        )
        return [Explorer(still, data), _light_qq(scan, f"{qq} (λGC = {number(scan.inflation, '.2f')}).")]
    markers = markers.head(_HOVERS)
    x, strip = layout.x[markers.index], (7.2, 2.4)
    hovers = list(map(Hover, x, minus_log10(markers["p_value"]), texts))
    manhattan = Figure(
        f"manhattan.{name}",
        f"{evidence} Hits are red.",
        partial(plot_manhattan, scan),
        size=strip,
        hovers=hovers,
    )
    if stored.interaction is not None:
        from mmr2.report.association.sections.interaction import figures

        return [Explorer(manhattan, data), *figures(trait, scan)]
    r2 = Figure(
        f"r2.{name}",
        f"R²LR with each marker in the model, for {subject}. Height above the line is what the marker adds.",
        partial(plot_r2, scan),
        size=strip,
        hovers=list(map(Hover, x, markers["r2_lr"], texts)),
    )
    caption = f"{qq}, with a 95% band for independent tests."
    along = [Details("R²LR along the genome", [r2])] * bool(markers["r2_lr"].notna().any())
    return [
        Explorer(manhattan, data),
        Figure(f"qq.{name}", caption, partial(plot_qq, scan), size=(3.6, 2.8)),
        *along,
    ]


def _light_qq(scan: StoredScan, caption: str) -> Sketch:
    p_values = np.sort(scan.table["p_value"].dropna().to_numpy(float))
    ranks = np.unique(np.geomspace(1, max(len(p_values), 1), _QQ_POINTS).round().astype(int))[: len(p_values)]
    return qq_sketch({scan.model: (ranks, p_values[ranks - 1], scan.tested)}, caption)


def _hover_texts(markers: pd.DataFrame, values: Mapping[str, str]) -> pd.Series:
    texts = []
    for row in markers.to_dict("records"):
        lines = [row["marker"]]
        if pd.notna(row["chrom"]):
            lines.append(f"Chr {row['chrom']}" + ("" if pd.isna(row["pos"]) else f": {row['pos']:,.12g}"))
        shown = {label: row[name] for name, label in values.items() if pd.notna(row.get(name))}
        cells = [
            f"{label}: {each if isinstance(each, str) else number(each)}" for label, each in shown.items()
        ]
        texts.append("\n".join([*lines, f"p = {number(row['p_value'])}", ", ".join(cells)]))
    return pd.Series(texts, markers.index, dtype=object)
