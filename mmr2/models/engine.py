"""Chooses between the exact and the iterative engine."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from mmr2.compute.memory import available_bytes, estimate_bytes
from mmr2.errors import InputError
from mmr2.models.model import Model
from mmr2.models.run import Run
from mmr2.notes import Note, in_order
from mmr2.study.relationships import Relationships
from mmr2.study.study import Study

SUBJECT = "engine"
# Seconds on one core; docs/large-studies.md has the rates. Only their ratios matter.
_PER_CUBE, _PER_PAIR_AND_MARKER = 1.5e-10, 1e-11
_PER_CALL_AND_PRODUCT, _PER_INDIVIDUAL_AND_PRODUCT = 4e-10, 2e-6
_SHARED_PRODUCTS, _PRODUCTS_PER_TRAIT = 80, 150
# Products with genotypes that are not packed take this many times as long.
_UNPACKED = 10
_SEVERAL, _NOTICEABLE_SECONDS = 4, 60
# For fewer individuals there is no choice to speak of.
_FEW_INDIVIDUALS = 2000


@dataclass(frozen=True)
class Work:
    """What an analysis will do. ``exact_only`` says for some options whether they were given."""

    traits: int = 1
    kinships: int = 1
    """How many times K is made or cut anew, as for chromosomes and folds."""
    exact_only: Mapping[str, object] = field(default_factory=dict)
    needs_kinship: bool = True


def with_engine(study: Study, work: Work) -> Study:
    """The study as the engine for this work needs it, with a note on the choice."""
    relationships, notes = choose_engine(study.relationships, work)
    if not notes:
        return study
    others = (note for note in study.notes if note.subject != SUBJECT)
    return replace(study, relationships=relationships, notes=in_order([*others, *notes]))


def engine_notes(study: Study) -> list[Note]:
    return [note for note in study.notes if note.subject == SUBJECT]


def choose_engine(relationships: Relationships, work: Work) -> tuple[Relationships, list[Note]]:
    engine, count = relationships.options.engine, len(relationships.individuals)
    no_matrix = not (work.needs_kinship and relationships.has_kinship)
    if engine == "exact" or (engine == "auto" and (count < _FEW_INDIVIDUALS or no_matrix)):
        return relationships, []
    from mmr2.study.iterative.relationships import ImplicitRelationships, needs_matrix, refusal

    needs = [*needs_matrix(relationships), *(name for name, given in work.exact_only.items() if given)]
    named = ", ".join(needs)
    why = "as asked" if engine == "iterative" else _against_exact(relationships, work)
    if needs and engine == "iterative":
        raise refusal(needs)
    if needs and (short := _shortage(relationships)):
        raise InputError(
            f"Only the exact engine serves {named}, but {short}. Leave that out, and the iterative "
            "engine will run; or use fewer individuals, or a larger machine."
        )
    if needs or not why:
        reason = f"it alone serves {named}" if why else "it fits in memory and is not much slower"
        exact = Relationships.like(relationships) if relationships.is_implicit else relationships
        return exact, [Note(f"The exact engine was used: {reason}.", subject=SUBJECT)]
    note = Note(
        f"The iterative engine was used, {why}. Its estimates follow --seed, and columns that end in mc_se "
        "hold their Monte Carlo standard errors; see docs/large-studies.md.",
        subject=SUBJECT,
    )
    return relationships if relationships.is_implicit else ImplicitRelationships.like(relationships), [note]


def start_run(study: Study, traits: Sequence[str], models: Iterable[Model], *, one_p: bool = False) -> Run:
    if not study.relationships.is_implicit:
        return Run(study, traits, models, one_p=one_p)
    from mmr2.models.iterative.run import IterativeRun

    return IterativeRun(study, traits, models, one_p=one_p)


def _shortage(relationships: Relationships) -> str:
    count, available = len(relationships.individuals), available_bytes()
    needed = estimate_bytes(count, kinships=max(1, len(relationships.kinships)))
    text = f"it needs {needed / 1e9:.1f} GB of memory for {count:,} individuals, and {available / 1e9:.1f} GB"
    return f"{text} is available" * (needed > available)


def _against_exact(relationships: Relationships, work: Work) -> str:
    """Why not the exact engine, if there is a reason."""
    if short := _shortage(relationships):
        return f"in place of the exact one: {short}"
    if (markers := relationships.markers) is None:
        return ""
    from mmr2.relatedness.tiles import Tile

    n, m = markers.n_individuals, markers.n_markers
    exact = work.kinships * _PER_CUBE * n**3 + _PER_PAIR_AND_MARKER * n**2 * m
    if exact < _NOTICEABLE_SECONDS:
        return ""
    slowness = 1 if Tile.of(markers, 0, min(m, 100), pack=True).packed else _UNPACKED
    products = work.kinships * (_SHARED_PRODUCTS + _PRODUCTS_PER_TRAIT * work.traits)
    iterative = products * n * (slowness * _PER_CALL_AND_PRODUCT * m + _PER_INDIVIDUAL_AND_PRODUCT)
    text = f"since the exact one would take about {exact / iterative:.0f} times as long"
    return text * (exact > _SEVERAL * iterative)
