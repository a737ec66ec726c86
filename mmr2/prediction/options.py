"""The choices of a prediction."""

from dataclasses import dataclass
from numbers import Number
from typing import TYPE_CHECKING

from mmr2.declared import Options, option
from mmr2.errors import InputError
from mmr2.wording import check_count

if TYPE_CHECKING:
    from mmr2.io.types import TableSource


@dataclass(frozen=True, eq=False)
class PredictOptions(Options):
    folds: "int | TableSource" = option(
        5,
        "Cross-validation: a number of random folds (0 for none), a table of id and fold, or a column of "
        "groups.",
        "N|FILE|COLUMN",
    )

    def __post_init__(self) -> None:
        if isinstance(self.folds, str) and self.folds.removeprefix("-").isdecimal():
            object.__setattr__(self, "folds", int(self.folds))
        if self.folds is None or isinstance(self.folds, Number):
            check_count("--folds", self.folds)
            if str(self.folds) == "1":
                raise InputError("--folds is 1, which leaves nothing to learn from. Give 2 or more, or 0.")
