"""The adjusted means as the trait of an analysis, and what a methods paragraph says of them."""

from dataclasses import replace

import pandas as pd

from mmr2.notes import Note
from mmr2.study.first_stage.fit import FirstStage
from mmr2.study.options import StudyOptions
from mmr2.study.phenotypes import Phenotypes
from mmr2.study.trait_data import TraitData, level_rows, prepare_trait
from mmr2.study.transform import UNTRANSFORMED
from mmr2.wording import counted, listed


def second_stage_data(
    stage: FirstStage, values: pd.Series, phenotypes: Phenotypes, individuals: pd.Index, options: StudyOptions
) -> TraitData:
    """The means of the study's ``individuals``, whose plots are ``values``, with their own covariates."""
    plots = stage.plots
    means = stage.means.loc[individuals[individuals.isin(stage.means.index)]]
    measured = values.notna().to_numpy()
    covariates = phenotypes.covariates[measured].filter(items=plots.line_covariates.columns)
    by_line = replace(
        phenotypes,
        covariates=covariates.groupby(level=0).first().reindex(means.index),
        weights=means["weight"],
        environments=None,
    )
    data = prepare_trait(
        plots.trait, means["blue"], by_line, individuals, replace(options, transform=UNTRANSFORMED)
    )
    others = len(stage.means) - len(means)
    text = (
        f"Weighted adjusted means are analysed, from {counted(len(plots), 'plot')} with {model_words(stage)}."
    )
    text += f" The plots of {counted(others, 'line')} that another input lacks counted too." * (others > 0)
    notes = [Note(text, "`mmr2 trial` reports on this first stage."), *stage.notes]
    if own := list(covariates):
        notes.append(Note(f"Constant within lines, and so in every model of the means: {listed(own)}."))
    sentences = describe(stage)
    sentences += f" All models of the means were adjusted for {', '.join(own)}." * bool(own)
    return replace(
        data,
        notes=(*notes, *data.notes),
        measured=plots.values[plots.values.index.isin(data.null_design.index)],
        transform=stage.transform,
        peers=level_rows(phenotypes.environments, measured, individuals),
        first_stage=sentences,
    )


def model_words(stage: FirstStage) -> str:
    """Such as "lines and rep fixed, and rep:block random"."""
    fixed = ["lines", *stage.fixed.terms[stage.fixed.beside_lines].unique()]
    random = [term.name for term in stage.random[1:] if not stage.plots.line.within(term)]
    return f"{_and(fixed)} fixed" + (f", and {_and(random)} random" if random else "")


def describe(stage: FirstStage) -> str:
    weights = stage.plots.options.weights
    return (
        f"Plots were reduced to adjusted line means by REML, with {model_words(stage)}."
        + f" A plot's residual variance was inversely proportional to {weights}." * (weights is not None)
    )


def _and(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
