"""Makes the reference pages from the code: every command's options, and the public Python names."""

import html
import inspect
import re
from collections.abc import Iterator

import click

import mmr2
from mmr2.cli import main

_PACKAGES = (mmr2, mmr2.plots, mmr2.scores, mmr2.heritability, mmr2.simulate, mmr2.datasets)
# The rest of a Study serves the package itself.
_MEMBERS = {"Study": "individuals, samples, traits, q, p, kinship, kinships, marker_table, notes"}


def commands() -> Iterator[str]:
    yield f"# Commands and options\n\n{_text(main.help)}"
    root = click.Context(main, info_name="mmr2", **main.context_settings)
    for name in main.list_commands(root):
        command = main.get_command(root, name)
        context = click.Context(command, root, name)
        yield f"\n## mmr2 {name}\n\n{_text(command.help)}\n\n```text\n{command.get_usage(context)}"
        if example := getattr(command, "example", ""):
            yield f"Example: mmr2 {name} {example}"
        yield "```"
        groups: dict[str, list[tuple[str, str]]] = {}
        for option in command.params:
            if option.expose_value and (record := option.get_help_record(context)):
                groups.setdefault(getattr(option, "heading", "Options"), []).append(record)
        for heading, records in groups.items():
            yield f"\n#### {heading}\n\n| Option | Meaning |\n|---|---|"
            yield from (_row(*record) for record in records)


def _row(flags: str, meaning: str) -> str:
    """Choices go with the meaning, since a long list of them would fill the page's width."""
    if choices := re.search(r" \[(.+\|.+)\]$", flags):
        listed = ", ".join(f"`{choice}`" for choice in choices[1].split("|"))
        return f"| `{flags[: choices.start()]}` | {_text(meaning)}<br>One of {listed} |"
    return f"| `{flags}` | {_text(meaning)} |"


def _text(help: str | None) -> str:
    """Plain text as Markdown, with flags as code."""
    pieces = re.split(
        r"(`[^`]+`|(?<![\w-])--[a-z][a-z0-9-]*)", inspect.cleandoc(help or "").replace("\b", "")
    )
    return "".join(
        f"`{piece.strip('`')}`" if index % 2 else re.sub(r"([*_|\[\]])", r"\\\1", html.escape(piece, False))
        for index, piece in enumerate(pieces)
    )


def api() -> Iterator[str]:
    yield "# Python in full\n\n[Python in brief](../docs/python.md) says which function does which job."
    for package in _PACKAGES:
        yield f"\n## {package.__name__}\n"
        public = {name: getattr(package, name) for name in package.__all__ if not name.startswith("_")}
        for name, value in sorted(public.items(), key=lambda item: inspect.isclass(item[1])):
            yield f"::: {value.__module__}.{value.__name__}"
            if name in _MEMBERS:
                yield f"    options:\n      members: [{_MEMBERS[name]}]"
            yield ""
