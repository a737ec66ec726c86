"""Options that name input files and say how to read them."""

from dataclasses import fields

from mmr2.cli.options import Decorator, combine, declared, heading
from mmr2.io.options import ReadOptions, TableOptions
from mmr2.study.options import StudyInputs

_ONE_OR_SEVERAL = {
    "multiple": True,
    "default": (),
    "callback": lambda _context, _option, given: given if len(given) > 1 else next(iter(given), None),
}
_geno = declared(StudyInputs, "geno", **_ONE_OR_SEVERAL)
_kinship = declared(StudyInputs, "kinship", **_ONE_OR_SEVERAL)
_id_column = declared(TableOptions, "id_column", **_ONE_OR_SEVERAL)


def inputs(names: str = "") -> Decorator:
    """The files of a study, or those ``names`` only."""
    wanted = names.split() or [each.name for each in fields(StudyInputs)]
    repeatable = {"geno": _geno, "kinship": _kinship}
    return heading("Inputs", *(repeatable.get(name) or declared(StudyInputs, name) for name in wanted))


def reading(*, kinship: bool = True) -> Decorator:
    tables = [each.name for each in fields(TableOptions)]
    unwanted = tables if kinship else [*tables, "kinship_format"]
    others = " ".join(each.name for each in fields(ReadOptions) if each.name not in unwanted)
    return combine(
        heading(
            "Reading tables (by default detected)", _id_column, declared(TableOptions, " ".join(tables[1:]))
        ),
        heading("Reading other files (by default detected)", declared(ReadOptions, others)),
    )
