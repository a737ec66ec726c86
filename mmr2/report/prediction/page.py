"""The report of a prediction."""

import math
from collections.abc import Mapping
from functools import partial

import pandas as pd

from mmr2.models.model import K
from mmr2.plots.prediction import plot_ability, plot_predictions
from mmr2.prediction.result import Prediction
from mmr2.report.pages.blocks import (
    Block,
    Bullets,
    Definitions,
    Details,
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
from mmr2.report.pages.cells import number
from mmr2.report.pages.notes import information_blocks, warning_blocks, without_folders
from mmr2.report.pages.references import cited_in
from mmr2.report.prediction import text
from mmr2.study.transform import labelled

_TRAITS_DRAWN = 12
# Rows of candidates on the whole page, and the fewest for one trait.
_ROWS, _FEWEST_ROWS = 20_000, 100
_LABELS = {"r2_lr": "R²LR", "h2_reml": "h²", "h2": "h²", "r_pooled": "Pooled r", "id": "ID", "se": "SE"}


def prediction_page(result: Prediction, effect_files: Mapping[tuple[str, str], str]) -> Page:
    sources, methods = result.study.sources, text.methods(result)
    by_trait = dict(list(result.predictions.groupby("trait", sort=False)))
    limit = max(_FEWEST_ROWS, _ROWS // len(by_trait))
    lists = {trait: _candidates(rows, limit) for trait, rows in by_trait.items()}
    skipped = [f"Model {model} skipped: {why}." for model, why in result.skipped.items()]
    sections = [
        Section("Findings", _findings(result)),
        Section("Predictive ability", _ability(result)),
        Section("Candidates", [Paragraph(text.RANKING), Selector("Trait", lists)]),
        Section("Marker effects", _effects(effect_files)),
        Section(
            "Methods",
            [
                Paragraph(methods),
                Bullets(cited_in(methods)),
                *information_blocks([*result.notes, *skipped], sources),
            ],
        ),
    ]
    return Page("Genomic prediction", sections, repr(result))


def _findings(result: Prediction) -> list[Block]:
    sources, rows = result.study.sources, result.ability[result.ability["model"] == K.name]
    blocks = warning_blocks(result.notes, sources)
    blocks += [
        Remark(without_folders(f"{trait} failed: {why}", sources), warning=True)
        for trait, why in result.failed.items()
    ]
    if len(rows) <= _TRAITS_DRAWN:
        return [*blocks, Bullets([text.finding(row) for _, row in rows.iterrows()])]
    shown = rows[["trait", "n", "r2_lr", "h2_reml", "ability", "structure_ability", "slope"]]
    table = _table(shown.dropna(axis=1, how="all"), "The K model for each trait.", listing=True)
    return [*blocks, table]


def _ability(result: Prediction) -> list[Block]:
    panels: dict[str, list[Block]] = {}
    for place, (trait, rows) in enumerate(result.ability.groupby("trait", sort=False)):
        panels[trait] = [_model_table(rows)]
        if rows["n_held_out"].any() and place < _TRAITS_DRAWN:
            panels[trait].append(_figures(result, trait))
        variances, folds = (
            table[table["trait"] == trait].drop(columns="trait")
            for table in (result.variances, result.fold_fits)
        )
        details: list[Block] = [
            _table(
                variances.drop(columns=["structure", "kinships", "method"]), "By REML, from all the records."
            )
        ]
        details += [_table(folds, "The fit without each fold.")] * (len(folds) > 0)
        panels[trait].append(Details("Variances and folds" if len(folds) else "Variances", details))
    if not result.folds:
        return [Paragraph("There was no cross-validation; --folds 5 asks for it."), Selector("Trait", panels)]
    return [Paragraph(text.CAUTION), Selector("Trait", panels), Heading("Terms"), Definitions(text.MEANINGS)]


def _model_table(rows: pd.DataFrame) -> Table:
    first, shown = rows.iloc[0], rows[["model", "r2_lr", "h2_reml"]]
    caption = f"{labelled(first['trait'], first['transform'])}: {first['n']:,} individuals with a record"
    if first["n_held_out"]:
        caption += f", {first['n_held_out']:,} held out in {first['folds']:,} folds"

        def limits(name: str, spec: str = ".2f") -> list[str]:
            return [text.with_limits(row, name, spec) for _, row in rows.iterrows()]

        shown = shown.drop(columns="h2_reml").assign(ability=limits("ability"))
        if any(rows["structure"]):
            alone = rows["structure_ability"].map(partial(number, spec=".2f"), na_action="ignore")
            shown = shown.assign(structure_ability=alone, gain=limits("gain"))
        # Two digits of the error of one prediction.
        decimals = max(0, 1 - math.floor(math.log10(first["rmse"] or 1)))
        shown = shown.assign(
            slope=limits("slope"), bias=limits("bias", f".{decimals}f"), r_pooled=rows["r_pooled"]
        )
    return _table(shown, f"{caption}.")


def _figures(result: Prediction, trait: str) -> FigureRow:
    ability = "Predictive ability with its 95% interval."
    scatter = "Each record against its prediction from the other folds, covariates included."
    return FigureRow(
        [
            Figure(f"ability_{trait}", ability, partial(plot_ability, result, trait)),
            Figure(f"predictions_{trait}", scatter, partial(plot_predictions, result, trait)),
        ]
    )


def _candidates(rows: pd.DataFrame, limit: int) -> list[Block]:
    own = rows[rows["model"] == K.name].set_index("id")
    table = own[["gebv", "reliability", "observed"]].assign(record=own["observed"].notna())
    for model, each in rows[rows["gebv"].notna()].groupby("model", sort=False):
        table[f"predicted, {model}"] = each.set_index("id")["predicted"]
    table = table.sort_values("gebv", ascending=False, kind="stable").reset_index()
    table.insert(0, "rank", table["gebv"].rank(method="min", ascending=False).astype(int))
    caption = f"{len(table):,} individuals by gebv, {(~table['record']).sum():,} of them without a record."
    if len(table) > limit:  # the best may be at either end
        table = pd.concat([table.head(limit // 2), table.tail(limit // 2)])
        caption += f" Only the highest and lowest {limit // 2:,} are here; predictions.tsv has all."
    return [_table(table, caption, listing=True)]


def _effects(files: Mapping[tuple[str, str], str]) -> list[Block]:
    if not (rows := [(trait, name) for (trait, model), name in files.items() if model == K.name]):
        return []
    advice = (
        "To score another sample, give a trait's file to mmr2 score as --marker-weights. These are the files "
        "of the K model; those of Q+K and P+K, beside them, leave out what structure explains."
    )
    return [Paragraph(advice), _table(pd.DataFrame(rows, columns=["trait", "file"]), "")]


def _table(frame: pd.DataFrame, caption: str, *, listing: bool = False) -> Table:
    labels = {name: name[0].upper() + name[1:].replace("_", " ") for name in frame}
    labels |= _LABELS | {"gebv": "gebv", "structure_ability": "Structure alone", "pcs": "PCs", "n": "n"}
    shares = ("r2_lr", "h2_reml", "h2", "r_pooled", "ability", "structure_ability", "reliability", "share")
    return Table(
        frame,
        caption,
        labels=labels | {"n_train": "Trained on"},
        formats=dict.fromkeys(shares, ".2f"),
        sortable=listing,
        searchable=listing,
        max_rows=max(len(frame), 1) if listing else 200,
    )
