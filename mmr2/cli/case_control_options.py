"""Options of ``mmr2 simulate --kind case-control``, and the check of options that exclude each other."""

from collections.abc import Collection

import click
from click.core import ParameterSource

from mmr2.cli.options import combine
from mmr2.errors import InputError

CASE_CONTROL = ("prevalence", "case_fraction", "structure", "sex_risk_ratio")
case_control = combine(
    click.option("--prevalence", default=0.01, help="Case-control: the share of cases in the population."),
    click.option("--case-fraction", default=0.5, help="Case-control: the share of cases in the study."),
    click.option(
        "--structure",
        default=0.0,
        help="Case-control: the share of markers that families of 100 have in common.",
    ),
    click.option("--sex-risk-ratio", default=1.0, help="Case-control: the risk of sex 1 over that of sex 0."),
)


def is_given(name: str) -> bool:
    return click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE


def refuse_given(names: Collection[str], why: str) -> None:
    """Refuse an option that would otherwise be ignored in silence."""
    for option in click.get_current_context().command.params:
        if option.name in names and is_given(str(option.name)):
            raise InputError(f"{option.opts[0]} {why}. Leave it out.")
