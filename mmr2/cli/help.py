"""Help under headings: ``--help`` has the everyday options, and ``--help-all`` has them all."""

import re
import sys
from collections.abc import Iterable
from typing import Any

import click

from mmr2.cli.arguments import spelt_out
from mmr2.cli.code_pages import legible

_OTHER = "Options"


class Command(click.Command):
    """``everyday`` names the options of the short help; without it, that is the whole help."""

    def __init__(self, *args: Any, example: str = "", everyday: str = "", **settings: Any) -> None:
        super().__init__(*args, **settings)
        self.example, self.everyday = example, everyday.split()
        self.params.append(
            click.Option(["--help-all"], is_flag=True, is_eager=True, expose_value=False, callback=_show_all)
        )

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        return super().parse_args(ctx, spelt_out(args, self.params))

    def get_help(self, ctx: click.Context) -> str:
        return legible(super().get_help(ctx), sys.stdout)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if self.example:
            with formatter.section("Example"):
                formatter.write(f"  mmr2 {self.name} {self.example}\n")
        options = [each for each in self.params if isinstance(each, click.Option) and each.expose_value]
        if brief := bool(self.everyday) and "help_all" not in ctx.meta:
            shown = [each for each in options if each.name in self.everyday]
        else:
            shown = sorted(options, key=lambda each: each.name not in self.everyday)
        for heading in _headings(options):
            if rows := [_row(each, ctx, brief=brief) for each in shown if _heading(each) == heading]:
                with formatter.section(heading):
                    formatter.write_dl(rows)
        if brief:
            formatter.write_paragraph()
            formatter.write_text(f"--help-all lists all {len(options)} options.")


def _heading(option: click.Option) -> str:
    return str(getattr(option, "heading", _OTHER))


def _headings(options: Iterable[click.Option]) -> list[str]:
    return list(dict.fromkeys(map(_heading, options)))


def _row(option: click.Option, ctx: click.Context, *, brief: bool) -> tuple[str, str]:
    flags, text = option.get_help_record(ctx) or ("", "")
    # Every sentence but the first goes; the default, in brackets at the end, stays.
    return flags, re.sub(r"(?<=\.) [A-Za-z].*?(?=  \[|$)", "", text) if brief else text


def _show_all(ctx: click.Context, _option: click.Parameter, wanted: bool) -> None:
    if wanted and not ctx.resilient_parsing:
        ctx.meta["help_all"] = True
        click.echo(ctx.get_help())
        ctx.exit()
