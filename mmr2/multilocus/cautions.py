"""What the multi-locus results rest on, and where they are not to be trusted."""

from collections.abc import Iterator, Mapping, Sequence

from mmr2.errors import InputError
from mmr2.models.model import Model
from mmr2.multilocus.options import METHODS
from mmr2.multilocus.solver import Selection, Selector
from mmr2.notes import Note, warning
from mmr2.scanning.result import Scan
from mmr2.wording import counted, listed


def about_model(scan: Scan, *, several: bool) -> Iterator[Note]:
    if several:
        yield Note(f"Of the models scanned, the multi-locus methods use {scan.model}.")
    if not Model.named(scan.model).random:
        yield warning(
            "Without kinship in the model, the multi-locus methods take a polygenic background for loci, and "
            f"cannot hold false hits to {scan.thresholds.alpha:g}.",
            "Use a --model with K.",
        )


def about_selections(selections: Mapping[str, Selection], selector: Selector) -> Iterator[Note]:
    if full := [METHODS[name] for name, each in selections.items() if len(each.rows) == selector.most]:
        limit = counted(selector.most, "marker")
        yield Note(f"{' and '.join(full)} reached the limit of {limit}, so there may be more.")


def about_unconfirmed(names: Mapping[str, Sequence[str]], scan: Scan) -> Iterator[Note]:
    for method, markers in names.items():
        if markers:
            yield Note(
                f"By least squares, the last test of the published {METHODS[method]}, these pass too: "
                f"{listed(markers)}. The calibrated test under {scan.model} does not select them."
            )


def failed(error: InputError) -> Note:
    return Note(f"The multi-locus methods were not run. {error}")
