"""The command under a scheduler, on Windows and in a log file."""

import os
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from mmr2.cli import main
from mmr2.cli.arguments import spelt_out
from tests.support import frames, polygenic_trait, random_dosages, run

# The real command with its dosages on disk, which signals itself at a chosen call of a chosen function.
SIGNALLED = """
import importlib, os, sys
import mmr2.io.genotypes.dosages as dosages
dosages.MEMORY_BYTES = 0
module, name, count, number = sys.argv[1:5]
module = importlib.import_module(module)
real, calls = getattr(module, name), []
def signalled(*arguments, **options):
    calls.append(None)
    if len(calls) == int(count):
        print(*os.listdir(os.environ["TMPDIR"]), flush=True)
        os.kill(os.getpid(), int(number))
    return real(*arguments, **options)
setattr(module, name, signalled)
from mmr2.cli import main
main(sys.argv[5:])
"""
SCAN = ["scan", "--geno", "g.tsv", "--pheno", "y.tsv", "--model", "K", "--no-report"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    dosages = random_dosages(rng, 30, 80)
    data = frames(dosages, y=polygenic_trait(rng, dosages))
    data["pheno"].to_csv(tmp_path / "y.tsv", sep="\t")
    for name, part in (("g", slice(80)), ("chr1", slice(40)), ("chr2", slice(40, 80))):
        data["geno"].iloc[:, part].to_csv(tmp_path / f"{name}.tsv", sep="\t")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(os.path.abspath, sys.path)))
    monkeypatch.chdir(tmp_path)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def tables(folder):
    return {name: data for name, data in contents(folder).items() if name.suffix == ".tsv"}


def signalled(tmp_path, *where, **settings):
    (tmp_path / "tmp").mkdir()
    command = [sys.executable, "-c", SIGNALLED, *map(str, where), *SCAN]
    environment = os.environ | {"TMPDIR": str(tmp_path / "tmp")}
    return subprocess.run(command, env=environment, capture_output=True, text=True, **settings)


@pytest.mark.parametrize(
    ("module", "function", "count", "number"),
    [("numpy", "savez", 2, signal.SIGTERM), ("mmr2.report.files.folder", "write_tsv", 2, signal.SIGHUP)],
)
def test_a_signal_leaves_no_scratch_and_the_run_resumes(tmp_path, module, function, count, number):
    stopped = signalled(tmp_path, module, function, count, int(number))
    assert stopped.returncode == 128 + number and "--resume" in stopped.stderr
    assert ".dosages" in stopped.stdout
    assert [*(tmp_path / "tmp").iterdir(), *tmp_path.rglob("*.partial")] == []
    assert list(tmp_path.glob("results/.mmr2-checkpoint/*.npz"))
    assert run(*SCAN, "--resume").exit_code == run(*SCAN, "--out", "whole").exit_code == 0
    assert tables(tmp_path / "results") == tables(tmp_path / "whole")


def test_nohup_is_respected(tmp_path):
    def nohup():
        signal.signal(signal.SIGHUP, signal.SIG_IGN)

    assert signalled(tmp_path, "numpy", "savez", 1, int(signal.SIGHUP), preexec_fn=nohup).returncode == 0


def test_resume_on_a_finished_folder_changes_nothing(tmp_path):
    run(*SCAN)
    before = contents(tmp_path / "results")
    (tmp_path / "y.tsv").rename("moved.tsv")
    again = run(*SCAN, "--resume", "--threads", "2", "--pheno", "moved.tsv")
    assert again.exit_code == 0 and "finished" in again.stdout
    assert contents(tmp_path / "results") == before


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("--maf 0.1", "maf"),
        ("--model none", "model"),
        ("--format parquet", "format"),
        ("--report", "report"),
        ("--forward 1", "forward"),
        ("--pheno other.tsv", "pheno"),
    ],
)
def test_another_run_is_not_passed_off_as_finished(tmp_path, change, named):
    run(*SCAN)
    before = contents(tmp_path / "results")
    (-pd.read_csv("y.tsv", sep="\t", index_col=0)).to_csv("other.tsv", sep="\t")
    refused = run(*SCAN, "--resume", *change.split())
    assert refused.exit_code == 2 and f"differ from it: {named}." in refused.stderr
    assert contents(tmp_path / "results") == before


def test_a_result_that_lost_a_file_is_made_again(tmp_path):
    run(*SCAN)
    before = tables(tmp_path / "results")
    (tmp_path / "results/scan/y.K.tsv").unlink()
    assert run(*SCAN, "--resume").exit_code == 0
    assert tables(tmp_path / "results") == before


def test_a_result_that_was_replaced_does_not_count():
    run(*SCAN)
    run("compare", *SCAN[1:5], "--no-report", "--overwrite")
    assert run(*SCAN, "--resume").exit_code == 2


@pytest.mark.parametrize("geno", [["chr1.tsv", "chr2.tsv"], ["chr*.tsv"]])
def test_a_pattern_expanded_or_not(tmp_path, geno):
    run(*SCAN)
    assert run("scan", "--geno", *geno, "--pheno", "y.t*", *SCAN[5:], "--out", "parts").exit_code == 0
    assert tables(tmp_path / "parts") == tables(tmp_path / "results")


@pytest.mark.parametrize(
    ("command", "given", "expected"),
    [
        ("score", "--table chr*.tsv --score g* 2", "--table chr1.tsv --table chr2.tsv --score g* --score 2"),
        ("scan", "--geno=a b --quiet c", "--geno a --geno b --quiet c"),
        ("scan", "--q-column chr* --id-pattern --geno x", "--q-column chr* --id-pattern --geno x"),
        ("scan", "--na-values -9 x --out", "--na-values -9 --na-values x --out"),
        ("inspect", "--na-values x g.*", "--na-values x g.tsv"),
    ],
)
def test_only_files_are_expanded(command, given, expected):
    assert spelt_out(given.split(), main.get_command(None, command).params) == expected.split()


def test_a_pattern_for_one_file_must_match_one():
    refused = run(*SCAN, "--pheno", "chr*")
    assert refused.exit_code == 2 and "'chr1.tsv', 'chr2.tsv'" in refused.stderr


@pytest.mark.parametrize("code_page", ["cp1252", "cp437", "cp932", "ascii"])
def test_help_and_messages_under_a_code_page(code_page):
    def printed(*arguments):
        result = CliRunner(charset=code_page).invoke(main, arguments, catch_exceptions=False)
        return (result.stdout_bytes + result.stderr_bytes).decode(code_page)

    for arguments in [["--help"], *([name, "--help-all"] for name in main.list_commands(None))]:
        text = printed(*arguments)
        assert "Usage" in text and "\\" not in text.replace("\\d", "") and "?" not in text
    assert printed("compare", *SCAN[1:5], "--no-report").replace("²", "2").count("R2LR by model") == 1
    assert printed("inspect", "λ.tsv").replace("λ", "lambda").startswith("Error: lambda.tsv")
