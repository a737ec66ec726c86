"""What was found, in plain sentences."""

import pandas as pd

from mmr2.comparison.rule import model_name
from mmr2.multilocus.options import METHODS
from mmr2.plots.models import overview_points
from mmr2.plots.venn import NEGLIGIBLE
from mmr2.report.association.scope import Trait, model_phrase
from mmr2.report.association.sections import kinships
from mmr2.report.association.stored import Stored, StoredScan
from mmr2.report.pages.blocks import Block, Bullets, Paragraph, Remark
from mmr2.report.pages.cells import in_words, number
from mmr2.wording import counted

INFLATED = 1.2
STRUCTURE_NAMES = {"Q": "population structure (Q)", "P": "population structure (P)"}


def blocks(trait: Trait) -> list[Block]:
    """The verdict, and what else the reader must know about this trait."""
    stored = trait.stored
    # What is said of all of several traits is said once, among the study's notes.
    general = {note.without_traits() for note in stored.notes if len(note.traits) == len(stored.traits) > 1}
    notes = [note for note in stored.trait_notes.get(trait.name, []) if note not in general]
    paragraphs = [
        [*_variance_sentences(trait), *_h2_sentences(trait), *kinships.findings(trait)],
        [
            *map(_scan_sentence, trait.scans),
            *_locus_sentences(trait),
            *_selections(trait),
            *_choice_sentences(trait),
        ],
    ]
    return [
        *(Paragraph(" ".join(sentences)) for sentences in paragraphs if sentences),
        *(Remark(text, warning=True) for text in warnings(trait.stored, trait.name)),
        Bullets([note for note in notes if not note.is_warning]),
    ]


def warnings(stored: Stored, trait: str) -> list[str]:
    texts: list[str] = [note for note in stored.trait_notes.get(trait, ()) if note.is_warning]
    scans = stored.scans.get(trait, ())
    if inflated := [model_phrase(scan.model) for scan in scans if scan.inflation > INFLATED]:
        texts.append(
            f"Genomic inflation is above {INFLATED} {in_words(inflated)}. Relatedness that the model misses, "
            "or many small true effects, can cause this; treat those p-values with care."
        )
    return texts


def across_traits(stored: Stored) -> list[str]:
    sentences = [*_variances_across(stored), *_median_h2(stored), *_across_scans(stored)]
    return sentences + ([] if stored.choice is None else [stored.choice.tally(stored.scan_models)])


def _choice_sentences(trait: Trait) -> list[str]:
    if (rows := trait.rows("model_choice")).empty:
        return []
    model, scanned = rows.loc[rows["recommended"], "model"].iloc[0], [scan.model for scan in trait.scans]
    basis = "BIC and inflation favour" if rows["inflation"].notna().any() else "BIC favours"
    unused = ", which is not what the scan used" if scanned and model not in scanned else ""
    return [f"{basis} {model_name(model)}{unused}."]


def _locus_sentences(trait: Trait) -> list[str]:
    if (loci := trait.rows("loci")).empty:
        return []
    counts = loci["model"].value_counts(sort=False)
    parts = [
        f"{count:,} {'locus' if count == 1 else 'loci'}" + f" {model_phrase(model)}" * (len(trait.scans) > 1)
        for model, count in counts.items()
    ]
    sentences, lead = [f"That makes {in_words(parts)}."], loci.loc[loci["p_value"].idxmin(), "marker"]
    if gene := nearest_genes(trait.rows("regions")).get(lead):
        sentences.append(f"The gene nearest to {lead} is {gene}.")
    return sentences


def _selections(trait: Trait) -> list[str]:
    if (summary := trait.rows("multi_locus")).empty:
        return []
    if not summary["selected"].any():
        return ["No multi-locus model selects a marker."]
    parts = [
        f"{METHODS[row.method]} selects {counted(row.selected, 'marker')}" for row in summary.itertuples()
    ]
    sentences, loci = [f"Of the multi-locus models, {in_words(parts)}."], trait.rows("regions")
    if len(loci) and (leads := list(loci.loc[loci["source"] != "scan", "marker"])):
        sentences.append(f"Beyond the scan's loci, they find {in_words(leads, 5)}.")
    return sentences


def nearest_genes(regions: pd.DataFrame | None) -> dict[str, str]:
    """By lead marker, from rows of regions.tsv."""
    if regions is None or regions.empty:
        return {}
    rows = regions[["marker", "nearest_gene", "nearest_name"]].dropna(subset="nearest_gene")
    return {
        marker: gene if pd.isna(name) or name == gene else f"{name} ({gene})"
        for marker, gene, name in rows.itertuples(index=False)
    }


def _variance_sentences(trait: Trait) -> list[str]:
    return [] if trait.models.empty else [_variance_sentence(trait.rows("overlap"), trait.models)]


def _variance_sentence(rows: pd.DataFrame, models: pd.DataFrame) -> str:
    if rows.empty:
        parts = [f"{row.model} explains {_percent(row.r2_lr)}" for row in models.itertuples()]
        return f"Model {in_words(parts)} of the variation."
    row = rows.iloc[0]
    structure = STRUCTURE_NAMES[row.structure]
    together = f"Kinship and {structure} together explain {_percent(row.total)} of the variation"
    if row.shared <= -NEGLIGIBLE:
        return (
            f"{together}, more than the sum of kinship alone ({_percent(row.kinship_only + row.shared)}) and "
            f"structure alone ({_percent(row.structure_only + row.shared)}), so their overlap is negative."
        )
    return (
        f"{together}: {_percent(row.shared)} is shared, {_percent(row.kinship_only)} is kinship's alone and "
        f"{_percent(row.structure_only)} is structure's alone."
    )


def _h2_sentences(trait: Trait) -> list[str]:
    """Under K, and under the model that ``_variance_sentence`` speaks of."""
    if (models := trait.models).empty:
        return []
    parts = [
        f"{row.h2_reml:.2f}"
        + f" (95% CI {row.h2_reml_lower:.2f} to {row.h2_reml_upper:.2f})" * pd.notna(row.h2_reml_lower)
        + f" under {row.model}"
        for row in models.dropna(subset="h2_reml").head(2).itertuples()
    ]
    sentences = [f"Heritability by REML is {in_words(parts)}."] if parts else []
    if trait.diagrams and trait.diagrams[0].missed_h2 is not None:
        sentences.append("Kinship's own part is 0 only because ML, unlike REML, puts h² at 0.")
    return sentences


def _median_h2(stored: Stored) -> list[str]:
    if not stored.compared:
        return []
    medians = stored.models.groupby("model", sort=False)["h2_reml"].median().dropna()
    parts = [f"{h2:.2f} under {model}" for model, h2 in medians.items()]
    return [f"The median heritability by REML is {in_words(parts)}."] if parts else []


def _scan_sentence(scan: StoredScan) -> str:
    if not scan.tested:
        return f"No marker could be tested {model_phrase(scan.model)}."
    hits, discoveries, limits = scan.row["hits"], scan.row["fdr_hits"], scan.thresholds
    passing = f"{hits:,} of" if hits else "None of"
    fdr = f" ({discoveries:,} at a {100 * limits.alpha:g}% false discovery rate)" * (discoveries > hits)
    place = gain = ""
    # Under --keep-p the table may hold no row.
    for best in scan.leading.head(1).itertuples():
        place = "" if pd.isna(best.chrom) else f" on chromosome {best.chrom}"
        gain = f", which adds {100 * best.r2_lr_gain:.1f} percentage points to R²LR" * pd.notna(
            best.r2_lr_gain
        )
    text = (
        f"{passing} {counted(scan.tested, scan.stored.tested_noun)} {'pass' if hits > 1 else 'passes'} the "
        f"{limits.label} threshold{_test(scan.stored)} {model_phrase(scan.model)}{fdr}."
    )
    if pd.isna(top := scan.row["top_p_value"]):
        return text
    return f"{text} The strongest is {scan.row['top_marker']}{place} (p = {number(top)}){gain}."


def _test(stored: Stored) -> str:
    return f" for an interaction with {stored.interaction}" * bool(stored.interaction)


def _variances_across(stored: Stored) -> list[str]:
    if not stored.compared:
        return []
    if stored.overlap.empty:
        medians = stored.models.groupby("model", sort=False)["r2_lr"].median()
        return [
            f"Model {model} explains {_percent(r2)} in the median trait." for model, r2 in medians.items()
        ]
    rows = overview_points(stored)
    best = rows.nlargest(min(3, len(rows) - 1), "total")
    leaders = [
        f"{trait} ({_percent(total)})" for trait, total in zip(best["trait"], best["total"], strict=True)
    ]
    return [
        f"Across {counted(len(rows), 'trait')}, {STRUCTURE_NAMES[rows['structure'].iloc[0]]} explains a "
        f"median of {_percent(rows['x'].median())} of the variation, kinship "
        f"{_percent(rows['y'].median())}, and the two together {_percent(rows['total'].median())}. The "
        f"median overlap is {_percent(rows['shared'].median())}.",
        f"Kinship explains more than structure in {counted(int((rows['y'] > rows['x']).sum()), 'trait')}. "
        f"Together they explain most in {in_words(leaders)}.",
    ]


def _across_scans(stored: Stored) -> list[str]:
    if not stored.scans:
        return []
    sentences = []
    for model, rows in stored.scan_summary.groupby("model", sort=False):
        text = (
            f"Scanned{_test(stored)} {model_phrase(model)}, {(rows['hits'] > 0).sum():,} of "
            f"{counted(len(rows), 'trait')} had a marker beyond the genome-wide threshold."
        )
        options = stored.scan_options
        if isinstance(options.rule, str) and (by_chance := int(options.alpha * len(rows))):
            text += f" The threshold is for one trait, so up to about {by_chance:,} would by chance alone."
        for best in rows.dropna(subset="top_p_value").nsmallest(1, "top_p_value").itertuples():
            text += (
                f" The strongest association is {best.top_marker} with {stored.label(best.trait)} "
                f"(p = {number(best.top_p_value)})."
            )
        sentences.append(text)
    return sentences


def _percent(share: float) -> str:
    return number(share, ".1%")
