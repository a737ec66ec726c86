"""What ``analyze``, ``compare`` and ``scan`` found."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from mmr2.association.result import Analysis
from mmr2.cli.screen.blocks import Block, Table, Text
from mmr2.comparison.result import Comparison
from mmr2.wording import counted

if TYPE_CHECKING:
    from mmr2.loci.result import Explanation

_NAMED = 8
_OPTIMISM = "Effects and R² of markers chosen in these data are biased upward."


def findings(analysis: Analysis) -> tuple[list[Block], list[Block]]:
    """For the screen, and for --verbose."""
    comparison, explanation = analysis.comparison, analysis.explanation
    first: list[Block] = []
    more: list[Block] = []
    if comparison is not None:
        (more if analysis.scans else first).extend(_models(comparison))
        more += _details(comparison)
    if analysis.scans:
        summary = analysis.scan_summary
        first += [_scans(analysis, summary), _hits(analysis, summary), *_finds(analysis)]
        more += _scan_details(analysis, summary)
    if explanation is not None:
        gains = explanation.gains_by_model
        title, asked = "R²LR that markers add jointly, by model", gains["source"] == "given"
        first.append(Table("R²LR that the markers of --explain add", gains[asked], "joint_r2.tsv"))
        more.append(Table(title, gains[~asked], "joint_r2.tsv"))
        more += _marker_details(explanation)
    if comparison is not None:
        choice, traits, scanned = comparison.choice, comparison.traits, analysis.scan_models
        if len(traits) == 1:
            first += _overlap(comparison) if analysis.scans else []
            first.append(Text(f"{traits[0]}: {choice.advice(traits[0], scanned)}"))
        else:
            first.append(Text(choice.tally(scanned), least=2))
            advice = choice.table.loc[choice.table["recommended"], ["trait", "model", "reason"]]
            more.append(Table("Which correction to use", advice, "model_choice.tsv"))
        more += [Text(choice.basis)] * bool(choice.calibrations)
    return first, more


def _spread(table: pd.DataFrame, keys: list[str], columns: str) -> pd.DataFrame:
    return table.pivot_table("r2_lr", keys, columns, sort=False).reset_index().rename_axis(columns=None)


def _models(comparison: Comparison) -> list[Block]:
    return [
        Table("R²LR by model", _spread(comparison.models, ["trait", "n"], "model"), "models.tsv"),
        Table("Overlap of structure and kinship", comparison.overlap, "overlap.tsv"),
    ]


def _overlap(comparison: Comparison) -> list[Block]:
    """One trait's first Venn diagram, as a sum."""
    return [
        Text(
            f"R²LR of {row.structure}+K: {row.total:z.3f} = {row.structure_only:z.3f} {row.structure} only + "
            f"{row.shared:z.3f} shared + {row.kinship_only:z.3f} K only."
        )
        for row in comparison.overlap.head(1).itertuples()
    ]


def _details(comparison: Comparison) -> Iterator[Block]:
    if comparison.intervals is not None:
        shown = comparison.intervals.query("quantity not in ('difference', 'total')").drop(columns="minus")
        yield Table("Bootstrap 95% intervals", shown, "intervals.tsv")
    columns = ["trait", "model", "h2_reml", "h2_reml_lower", "h2_reml_upper"]
    yield Table("Heritability by REML", comparison.models[columns].dropna(), "models.tsv")
    if comparison.kinships is not None and comparison.variances is not None:
        r2 = _spread(comparison.kinships, ["trait", "kinships"], "structure")
        yield Table("R²LR by kinships and structure", r2, "kinships.tsv")
        every = comparison.kinships["kinships"].iloc[-1]
        rows = comparison.variances.query("structure == 'none' and method == 'REML'")
        shown = rows.loc[rows["kinships"] == every, ["trait", "term", "variance", "se", "share"]]
        yield Table("Variances under K, by REML", shown, "variances.tsv")
    if comparison.partition is not None:
        shown = comparison.partition.query("structure == 'none'").drop(columns=["structure", "se", "lrt"])
        yield Table("Parts of the genome", shown, "partition.tsv")
    if not comparison.falls.empty:
        falling = ", ".join(comparison.falls["statistic"].unique())
        yield Text(f"\nCompare models by R²LR: {falling} fell here as terms were added.")


def _scans(analysis: Analysis, summary: pd.DataFrame) -> Table:
    """A row for each scan, with its model's R² and h² where the models were compared."""
    shown = summary[["trait", "model", "n", "inflation", "hits", "top_marker", "top_p_value"]]
    shown, files = shown.rename(columns={"top_p_value": "top_p"}), "scans.tsv"
    if analysis.comparison is not None:
        fits = analysis.comparison.models[["trait", "model", "r2_lr", "h2_reml"]]
        shown, files = shown.merge(fits, how="left", on=["trait", "model"]), "scans.tsv, models.tsv"
    column = analysis.interaction
    title = "Marker scans" if column is None else f"Scans for an interaction with {column}"
    return Table(title, shown.sort_values("top_p", kind="stable"), files, order="strongest")


def _hits(analysis: Analysis, summary: pd.DataFrame) -> Text:
    found, rule = summary[summary["hits"] > 0], summary["threshold_rule"].iloc[0]
    threshold = f"the {'Bonferroni' if rule == 'bonferroni' else rule} threshold"
    if found.empty:
        return Text(f"No marker passes {threshold}.")
    text = f"{counted(int(found['hits'].sum()), 'hit')} at {threshold}"
    if analysis.explanation is not None and (loci := analysis.explanation.loci) is not None:
        text += f", in {len(loci):,} {'locus' if len(loci) == 1 else 'loci'} (loci.tsv)"
    if (traits := summary["trait"].nunique()) > 1:
        text += f", for {found['trait'].nunique():,} of {traits:,} traits"
    return Text(f"{text}.")


def _finds(analysis: Analysis) -> Iterator[Block]:
    """A line for each step that follows the scans."""
    parts = [part for part in (analysis.multi_locus, analysis.regions) if part is not None]
    tables = {name: table for part in parts for name, table in part.tables()}
    if analysis.explanation is not None and (forward := analysis.explanation.forward) is not None:
        chosen = forward.loc[forward["selected"] & forward["marker"].notna(), "marker"]
        text = f"Forward selection (forward.tsv): {_some(chosen, 'marker')}."
        yield Text(text + f" {_OPTIMISM}" * bool(len(chosen)), least=2)
    if analysis.multi_locus is not None and (selected := tables.get("selected")) is not None:
        counts = selected["method"].value_counts()
        each = ", ".join(
            f"{name} {counts.get(name, 0):,}" for name in analysis.multi_locus.options.multi_locus
        )
        strongest = selected.sort_values("p_value", kind="stable")["marker"]
        yield Text(f"Multi-locus finds (selected.tsv): {each}; {_some(strongest, 'marker')}.", least=1)
        yield from _least_squares_only(analysis.multi_locus.summary)
    if (sets := tables.get("credible_sets")) is not None:
        keys = [name for name in ("trait", "model", "locus", "set") if name in sets]
        count = len(sets.dropna(subset="set").drop_duplicates(keys))
        yield Text(f"Fine-mapping (credible_sets.tsv): {counted(count, 'credible set')}.")
    # Without a locus, or with a map in cM, no gene was looked for.
    searched = "regions" in tables and tables["regions"]["gene_kb"].notna().any()
    if (genes := tables.get("genes")) is not None and (searched or len(genes)):
        nearest = genes.sort_values("distance", key=abs, kind="stable").drop_duplicates("gene")
        names = nearest["name"].where(nearest["name"].fillna("") != "", nearest["gene"])
        named = f", nearest first: {', '.join(names.head(_NAMED))}{', …' * (len(names) > _NAMED)}"
        yield Text(f"{counted(len(names), 'gene')} near loci (genes.tsv){named if len(names) else '.'}", 1)


def _least_squares_only(summary: pd.DataFrame) -> Iterator[Block]:
    """Markers that users will have seen from other programs, and would miss here."""
    rows = summary[summary["least_squares_only"] != ""]
    by_trait = rows["least_squares_only"].str.split(",").explode().groupby(rows["trait"], sort=False)
    if parts := [f"{trait} {_some(markers, 'marker')}" for trait, markers in by_trait] if len(rows) else []:
        text = "Not selected, as they pass only by least squares (multi_locus.tsv)"
        yield Text(f"{text}: {'; '.join(parts)}.", least=2)


def _some(names: pd.Series, noun: str) -> str:
    distinct = names.unique()
    named = f" ({', '.join(map(str, distinct[:3]))}{', …' * (len(distinct) > 3)})"
    return counted(len(distinct), noun) + named * bool(len(distinct))


def _scan_details(analysis: Analysis, summary: pd.DataFrame) -> Iterator[Block]:
    if analysis.interaction is not None:
        others = summary[["trait", "model"]].join(summary.loc[:, "inflation_main":])
        yield Table("Main effects, and both together", others, "scans.tsv")
    trait, counts = analysis.scans[0].trait, analysis.scans[0].marker_counts
    yield Text(
        f"\nMarkers removed for {trait}: {counts['too_many_missing']:,} for missing calls, "
        f"{counts['monomorphic']:,} monomorphic, {counts['low_maf']:,} for low MAF."
    )


def _marker_details(explanation: "Explanation") -> Iterator[Block]:
    from mmr2.loci.result import BIAS_CAUTION

    if explanation.forward is not None:
        columns = ["trait", "model", "step", "marker", "p_value", "r2_lr", "ebic", "selected"]
        yield Table("Forward selection", explanation.forward[columns], "forward.tsv")
    if not explanation.joint_r2.empty:
        yield Text(BIAS_CAUTION)
