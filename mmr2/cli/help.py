"""Help under headings: ``--help`` has the everyday options, and ``--help-all`` has them all."""

import re
import sys
from collections.abc import Iterable
from typing import Any

import click

from mmr2.cli import config
from mmr2.cli.arguments import spelt_out
from mmr2.cli.code_pages import legible
from mmr2.cli.terminal import remember_verbose

_OTHER = "Options"


class Command(click.Command):
    """``everyday`` names the options of the short help; without it, that is the whole help."""

    def __init__(self, *args: Any, example: str = "", everyday: str = "", **settings: Any) -> None:
        super().__init__(*args, **settings)
        self.example, self.everyday = example, everyday.split()
        self.params += _common_options(self.params)
        self.everyday += ["config"] * bool(everyday)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        return super().parse_args(ctx, spelt_out(args, self.params))

    def invoke(self, ctx: click.Context) -> Any:
        config.check_room(ctx.params.get("out"))
        return super().invoke(ctx)

    def get_help(self, ctx: click.Context) -> str:
        return legible(super().get_help(ctx), sys.stdout)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if self.example:
            with formatter.section("Example"):
                formatter.write(f"  mmr2 {self.name} {self.example}\n")
        options = [each for each in self.params if isinstance(each, click.Option) and not each.hidden]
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


def _common_options(own: Iterable[click.Parameter]) -> list[click.Option]:
    """Those of every command. They act through the context, so its function never sees them."""
    unseen: dict[str, Any] = {"is_eager": True, "expose_value": False}
    shown = [
        click.Option(
            ["--config"],
            metavar="FILE",
            help="Options in a TOML file; flags override it. Its paths are relative to its own folder.",
            callback=config.load,
            **unseen,
        ),
        click.Option(
            ["--verbose"],
            is_flag=True,
            help="Print every note and table, not one screen.",
            callback=remember_verbose,
            expose_value=False,
        ),
    ]
    heading = next((_heading(each) for each in own if each.name == "quiet"), _OTHER)
    for option in shown:
        vars(option)["heading"] = heading
    return [*shown, click.Option(["--help-all"], is_flag=True, hidden=True, callback=_show_all, **unseen)]


def _heading(option: click.Parameter) -> str:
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
