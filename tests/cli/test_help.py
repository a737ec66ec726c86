import click
import pytest

from mmr2.cli import main
from tests.support import run


@pytest.mark.parametrize("command", main.list_commands(None))
def test_help_is_short_and_help_all_is_whole(command):
    assert len(run(command, "--help").output.splitlines()) <= 40
    whole = run(command, "--help-all").output
    options = [each for each in main.get_command(None, command).params if isinstance(each, click.Option)]
    assert [each.opts for each in options if each.expose_value and f"  {each.opts[0]} " not in whole] == []


def test_help_starts_with_an_example_and_the_everyday_options():
    text = run("analyze", "--help").output
    assert text.index("mmr2 analyze --pheno") < text.index("Inputs:") < text.index("Scan:")
    assert "--separator" not in text
    assert "--help-all" in text
