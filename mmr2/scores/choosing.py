"""Picks the outcome, scores, covariates and groups out of the joined tables."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from mmr2.case_status import CaseStatus, case_status
from mmr2.errors import InputError
from mmr2.io.scores.sheets import plink_scores
from mmr2.io.text.columns import as_text
from mmr2.notes import Note, warning
from mmr2.scores.joining import Joined
from mmr2.scores.options import ScoreOptions
from mmr2.study.align import count_reasons
from mmr2.study.covariates import prepare_covariates
from mmr2.study.design import describe_covariates
from mmr2.wording import counted, listed

_ABOUT_INDIVIDUALS = ("pheno", "covariates")


@dataclass(frozen=True)
class Chosen:
    """The columns to analyse, for the individuals who have them all."""

    outcome: pd.Series
    scores: pd.DataFrame
    models: dict[str, tuple[str, ...]]
    covariates: pd.DataFrame
    groups: pd.Series | None
    status: CaseStatus | None
    samples: pd.DataFrame
    notes: tuple[Note, ...]


def choose(joined: Joined, options: ScoreOptions, more_covariates: Sequence[str]) -> Chosen:
    """``more_covariates`` are columns to use besides those of the covariates file."""
    outcome = joined.column(options.outcome or _only_outcome(joined, options), prefer=("pheno",))
    status = case_status(
        outcome, case=options.case, control=options.control, required=options.prevalence is not None
    )
    outcome = outcome if status is None else status.values
    taken = {str(outcome.name), options.by, *options.covariate, *options.factor, *more_covariates}
    models = _models(joined, options.score or _all_scores(joined, taken))
    scores = pd.DataFrame({name: _score(joined, name) for parts in models.values() for name in parts})
    covariates, cautions = _covariates(
        joined, options, more_covariates, {str(outcome.name), options.by, *scores}
    )
    if outcome.name in [*scores, *covariates, options.by]:
        raise InputError(
            f"{outcome.name!r} is the outcome, so it cannot also be a score, covariate or group."
        )
    groups = None if options.by is None else _labels(joined, options.by)
    used = pd.concat([outcome, scores, covariates, groups], axis=1)
    samples = joined.samples({str(name): column.isna().to_numpy() for name, column in used.items()})
    rows, left_out = samples["included"].to_numpy(), _left_out(samples)
    if not rows.any():
        raise InputError(f"Nobody has a value of the outcome and of every score and covariate. {left_out[0]}")
    notes = [*_outcome_note(outcome, status), *left_out, *_covariate_note(covariates), *cautions]
    if not options.score and any(role.startswith("table") for role in joined.tables):
        notes.append(Note(f"No --score was given, so the scores are {listed(models, 10)}.", subject="scores"))
    groups = None if groups is None else groups[rows]
    return Chosen(
        outcome[rows], scores[rows], models, covariates[rows], groups, status, samples, tuple(notes)
    )


def _only_outcome(joined: Joined, options: ScoreOptions) -> str:
    if (pheno := joined.tables.get("pheno")) is not None:
        taken = (options.by, *options.covariate, *options.factor)
        names = [
            name for name in pheno.data if pheno.roles.get(name, "trait") == "trait" and name not in taken
        ]
    else:
        names = list(next(iter(joined.tables.values())).data)
        if plink_scores(names) and (stored := [name for name in names if name in ("PHENO", "PHENO1")]):
            return str(stored[0])
        if "geno" in joined.tables:
            raise InputError(
                "No outcome was given. Add --pheno, or use PLINK genotypes whose .fam holds one."
            )
    if len(names) != 1:
        hint = "" if pheno is not None else ", or add a trait file with --pheno"
        raise InputError(f"Say which column is the outcome with --outcome{hint}; found {listed(names, 10)}.")
    return str(names[0])


def _all_scores(joined: Joined, taken: set[str | None]) -> tuple[str, ...]:
    names = tuple(
        name
        for role, table in joined.tables.items()
        for name, column in table.data.items()
        if role not in _ABOUT_INDIVIDUALS and name not in table.roles and name.rpartition(":")[2] not in taken
        if name in table.problems or pd.api.types.is_numeric_dtype(column)
    )
    if not names:
        raise InputError("No numeric column is left to be a score. Name one with --score.")
    return names


def _models(joined: Joined, names: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """A+B is the two fitted together, unless a column has that very name."""
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"--score names {listed(repeated)} more than once. Give each score once.")
    return {
        name: (name,) if joined.holders(name) else tuple(part.strip() for part in name.split("+"))
        for name in names
    }


def _score(joined: Joined, name: str) -> pd.Series:
    if len([role for role in joined.holders(name) if role not in _ABOUT_INDIVIDUALS]) > 1:
        choices = listed(_all_scores(joined, set()), 10)
        raise InputError(f"Several tables have a column {name!r}. Give --score one of {choices}.")
    column = joined.column(name)
    if not pd.api.types.is_numeric_dtype(column):
        raise InputError(
            f"The score {name!r} holds text, such as {listed(column.dropna()[:2])}, not numbers."
        )
    return column


def _covariates(
    joined: Joined, options: ScoreOptions, more: Sequence[str], taken: set[str | None]
) -> tuple[pd.DataFrame, list[Note]]:
    """As in the main job, naming covariates or factors chooses among the columns of the file."""
    names, file = [*options.covariate, *options.factor], joined.tables.get("covariates")
    if file is not None and not names:
        names = [name for name in file.data if file.roles.get(name) != "label" and name not in taken]
    factors = {*options.factor}
    factors |= {
        name for table in joined.tables.values() for name in table.roles if table.roles[name] == "factor"
    }
    columns = {
        name: _labels(joined, name)
        if name in factors
        else joined.column(name, prefer=("covariates", "pheno"))
        for name in [*more, *names]
    }
    return prepare_covariates(pd.DataFrame(columns, index=pd.RangeIndex(len(joined.ids))), factors)


def _labels(joined: Joined, name: str) -> pd.Series:
    column = joined.column(name, prefer=("covariates", "pheno"), checked=False)
    return column.map({value: as_text(value) for value in column.dropna().unique()}).astype(object)


def _left_out(samples: pd.DataFrame) -> list[Note]:
    if not (count := int((~samples["included"]).sum())):
        return []
    text = f"{counted(count, 'individual')} of {len(samples):,} left out: {count_reasons(samples)}."
    return [Note(text, subject="IDs")]


def _outcome_note(outcome: pd.Series, status: CaseStatus | None) -> list[Note]:
    if status is not None:
        return [Note(str(status), subject=str(outcome.name))]
    if not outcome.dropna().isin([0, 1, 2]).all():
        return []
    return [
        warning(
            f"{outcome.name!r} holds 0, 1 and 2 and was taken as quantitative.",
            "If it has PLINK's coding, where 0 is missing, give --case 2 --control 1.",
            subject=str(outcome.name),
        )
    ]


def _covariate_note(covariates: pd.DataFrame) -> list[Note]:
    kinds = describe_covariates(covariates)
    return [Note(f"R² is what each score adds to the covariates {kinds}.", subject="R²")] * bool(kinds)
