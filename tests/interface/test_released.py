"""What was released stays: names, arguments, flags and columns may be added to, never removed or renamed."""

import json
from pathlib import Path

from tests.interface import record

RELEASED = json.loads(record.RELEASED.read_text())
# The released default gave false hits; docs/upgrading.md says how to get it back.
for corrected in ("mmr2.scan", "mmr2.analyze"):
    RELEASED["python"][corrected].remove("*method='ml'")


def differences(first, second):
    """What ``first`` has and ``second`` lacks."""
    return [key for key in first if key not in second] + [
        f"{key}: {item}" for key in first if key in second for item in first[key] if item not in second[key]
    ]


def assert_same(part, now):
    assert differences(RELEASED[part], now) == [], "removed or renamed"
    assert differences(now, RELEASED[part]) == [], "new: run `python -m tests.interface.record`"


def test_python_names_and_signatures():
    now = record.python()
    assert_same("python", now)
    for name, released in RELEASED["python"].items():
        assert [each for each in now[name] if each[0] != "*"] == [each for each in released if each[0] != "*"]


def test_command_options():
    assert_same("commands", record.commands())


def test_result_columns(tmp_path):
    now = record.columns(tmp_path)
    assert_same("columns", now)
    for name, released in RELEASED["columns"].items():
        assert name.endswith(".json") or now[name] == released, "new columns go at the end"


def test_the_reference_names_everything_public():
    page = (Path(__file__).resolve().parents[2] / "docs/python.md").read_text()
    names = [name for package in record.PACKAGES for name in package.__all__]
    assert [name for name in names if f"`{name}`" not in page and f"`{name}(" not in page] == []
