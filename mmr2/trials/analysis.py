"""``trial``: from a study's plots to the lines' values."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from mmr2.compute.runner import limited_threads
from mmr2.errors import InputError
from mmr2.io.types import TableSource
from mmr2.models.checks.values import code_warnings
from mmr2.notes import Note, about_traits, in_order
from mmr2.progress import track
from mmr2.study.align import LEFT_OUT
from mmr2.study.load import load_study
from mmr2.study.phenotypes import sort_columns
from mmr2.study.study import Study
from mmr2.trials.options import DESIGN_OPTIONS
from mmr2.trials.result import Trial
from mmr2.trials.solver import solve
from mmr2.wording import counted, listed


def trial(
    study: Study | TableSource | None = None, *, trait: str | Sequence[str] | None = None, **options: Any
) -> Trial:
    """Analyse a field trial: adjusted means, BLUPs, variances and heritability.

    Every plot counts, also those of lines that the study's other inputs lack.

    Parameters
    ----------
    study : Study, path or DataFrame
        From ``load_study``, or the table of plots itself.
    trait : str or list of str
        By default all.
    **options
        With a table, any arguments of ``load_study``, such as ``id_column``, ``environment``, ``random`` and
        ``factor``. With a Study, those of the design, which then replace its own.
    """
    study = _study(study, options)
    if study.phenotypes.trait_weights:
        raise InputError(f"{study.sources['pheno'].name} is the result of a trial. Give the file of plots.")
    traits, solved, notes, failed = study.select_traits(trait), [], {}, {}
    with limited_threads(study.threads):
        for name in track(traits, "Traits", len(traits)):
            try:
                tables, said = solve(stage := study.first_stage(name))
            except InputError as error:
                failed[name] = str(error)
            else:
                solved.append(tables)
                notes[name] = [*code_warnings(stage.plots.values, study.reading.real_values), *said]
    if not solved:
        raise InputError(" ".join(about_traits({name: [Note(why)] for name, why in failed.items()})))
    lines, *others = (pd.concat(tables, ignore_index=True) for tables in zip(*solved, strict=True))
    if study.genotypes is not None:
        lines["genotyped"] = lines["id"].isin(study.genotypes.samples)
    variances, trials, terms, residuals = others
    every = in_order([*_study_notes(study, lines), *about_traits(notes)])
    return Trial(study, lines, variances, trials, terms, residuals, every, failed)


def _study(given: Study | TableSource | None, options: dict[str, Any]) -> Study:
    if not isinstance(given, Study):
        return load_study(**options) if given is None else load_study(pheno=given, **options)
    if not options:
        return given
    if others := [name for name in options if name not in DESIGN_OPTIONS]:
        raise InputError(
            f"The study is already read, so {listed(others)} cannot apply. Give that to load_study."
        )
    changed = replace(given.options, **options)
    phenotypes = sort_columns(given.phenotypes.unjoined, given.individuals, changed)
    notes = [*(note for note in given.notes if note not in given.phenotypes.notes), *phenotypes.notes]
    return replace(given, options=changed, phenotypes=phenotypes, notes=in_order(notes))


def _study_notes(study: Study, lines: pd.DataFrame) -> Iterator[Note]:
    """The join leaves no line out of a trial."""
    yield from (note for note in study.notes if note.subject != LEFT_OUT)
    if "genotyped" in lines and len(lacking := lines["id"][~lines["genotyped"]].unique()):
        text = (
            f"{counted(len(lacking), 'line')} without genotypes, analysed with the rest: {listed(lacking)}."
        )
        yield Note(text, subject="genotypes")
