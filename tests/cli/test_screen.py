"""The last screen, and progress."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2.cli.progress_display import ProgressDisplay
from mmr2.cli.screen.association import findings
from mmr2.cli.terminal import Terminal
from mmr2.errors import InputError
from mmr2.notes import Note, about_traits, warning
from mmr2.progress import listening, track
from tests.support import frames, random_dosages, run

INPUTS = ("--pheno", "traits.csv", "--geno", "g.csv")


@pytest.fixture
def data(tmp_path, monkeypatch):
    """Sixteen traits: skewed ones, two that fail, and a last one with a strong hit."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    rng = np.random.default_rng(0)
    dosages = random_dosages(rng, 50, 90)
    traits = {f"a_trait_with_a_rather_long_name_{i}": np.exp(rng.normal(size=50) * 1.5) for i in range(13)}
    found = frames(dosages, **traits, flat=1.0, level=2.0, last=dosages[:, 7] + rng.normal(size=50) / 4)
    found["pheno"].to_csv("traits.csv")
    found["geno"].to_csv("g.csv")
    pd.concat([found["pheno"] * (1 + rng.random((50, 16)) / 9) for _ in "ab"]).to_csv("plots.csv")
    return found


def assert_one_screen(text):
    lines = text.splitlines()
    assert len(lines) <= 23 and max(map(len, lines)) < 80, text


@pytest.mark.parametrize(
    "command",
    [
        ("analyze", *INPUTS, "--explain", "m3"),
        ("compare", *INPUTS),
        ("predict", *INPUTS, "--folds", 0),
        ("trial", "--pheno", "plots.csv"),
        ("score", "--table", "traits.csv", "--outcome", "last"),
    ],
)
def test_many_traits_end_in_one_screen(data, command):
    result = run(*command, "--no-report", "--out", "o")
    assert result.output.endswith("Wrote o\n") and ".tsv" in result.stdout
    assert_one_screen(
        "\n".join(
            line
            for line in result.output.splitlines()
            if "so far" not in line and "--marker-weights" not in line
        )
    )


def test_the_screen_counts_what_it_leaves_out_and_verbose_has_it(data, tmp_path):
    brief = run("scan", *INPUTS, "--no-report")
    notes = json.loads((tmp_path / "results/run.json").read_text())["notes"]
    warnings = sum(note["level"] == "warning" for note in notes)
    assert warnings > 8 and f"\n{warnings} warnings " in brief.stderr and "run.json" in brief.stderr
    assert "Joined traits.csv" in brief.stderr and "'flat'" in brief.stderr and "'level'" in brief.stderr
    assert brief.stdout.split("top_p\n")[1].split()[::5][:2] == ["last", "m7"]
    assert_one_screen(brief.output)
    whole = run("scan", *INPUTS, "--no-report", "--overwrite", "--verbose").output
    assert [note for note in notes if note["text"] not in whole] == []
    assert all(f"\n{trait} " in whole for trait in data["pheno"] if trait not in ("flat", "level"))


def test_inspect_lists_a_few_of_many_columns(data):
    assert "8 of 16" in run("inspect", "traits.csv").stdout
    assert "last" in run("inspect", "traits.csv", "--verbose").stdout


def test_thousands_of_warnings_hide_no_rare_one(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    by_trait = {f"t{i}": [warning(f"It is skewed ({i}).", "Transform it.")] for i in range(5000)}
    rare = warning("Rare \x1b[2J.", "Act.")
    engine = Note("The iterative engine was taken.", subject="engine")
    chatter = [Note(f"Note {i}.") for i in range(40)]
    Terminal(False).finish(None, report=False, notes=[*about_traits(by_trait), rare, *chatter, engine])
    printed = capsys.readouterr().err
    assert_one_screen(printed)
    assert "'t0' (and 4,999 more like it): It is skewed (0). Transform it." in printed
    assert "Warning: Rare  [2J. Act." in printed and engine in printed and "5,001 warnings and 40" in printed


def test_warnings_without_room_are_counted(capsys):
    Terminal(False).finish(None, report=True, notes=[warning(f"Fault {i}.", "Act.") for i in range(50)])
    *shown, tally = capsys.readouterr().err.splitlines()
    assert f"50 warnings ({50 - len(shown)} not shown)" in tally and "report.html" in tally


def test_a_refusal_shows_the_notes_so_far(capsys):
    terminal = Terminal(False)
    with pytest.raises(InputError), terminal.working():
        terminal.hold([warning("Odd IDs.", "Check.")])
        raise InputError("Too few.")
    assert "Odd IDs." in capsys.readouterr().err


def test_multi_locus_finds_and_genes_are_findings(data):
    analysis = mmr2.analyze(mmr2.load_study(**data), trait="last")
    selected = pd.DataFrame({"method": "blink", "marker": ["m1", "m7"], "p_value": [1e-5, 1e-9]})
    genes = pd.DataFrame({"gene": ["G1", "G2", "G1"], "name": ["FAR", None, "FAR"], "distance": [-90, 0, 95]})
    methods = SimpleNamespace(multi_locus=("mlmm", "blink"))
    summary = pd.DataFrame({"trait": ["last"], "least_squares_only": ""})
    analysis = replace(
        analysis,
        multi_locus=SimpleNamespace(
            tables=lambda: [("selected", selected)], options=methods, summary=summary
        ),
        regions=SimpleNamespace(tables=lambda: [("genes", genes)]),
    )
    lines = [line for block in findings(analysis)[0] for line in block.whole()]
    assert "Multi-locus finds (selected.tsv): mlmm 0, blink 2; 2 markers (m7, m1)." in lines
    assert "2 genes near loci (genes.tsv), nearest first: G2, FAR" in lines


def test_a_log_gets_a_few_lines_with_the_time_left(capsys):
    now, released = [0], []
    display = ProgressDisplay(lambda: released.append(now[0]), clock=lambda: now[0])
    with listening(display.advance):
        for _ in track(range(60), "Traits", 60):
            for _ in track(range(60), "Scanning", 60):
                now[0] += 1
                display.show()
    lines = capsys.readouterr().err.splitlines()
    assert released[0] == 10 and len(lines) == 16
    assert lines[3] == (
        "Working, 80 s so far. Traits: 1 of 60, about 59 min left. Scanning: 19 of 60, about 40 s left."
    )


def test_a_loop_that_is_left_early_ends_its_bar():
    heard = []
    with listening(lambda *step: heard.append(step)):
        for item in track("abc", "Letters", 3):
            if item == "b":
                break
    assert heard == [("Letters", 0, 3), ("Letters", 1, 3), ("Letters", 3, 3)]
