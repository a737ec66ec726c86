"""Runs every ``sh`` and ``python`` block of the manual, and the notebooks."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import nbformat
import pytest
from matplotlib import pyplot
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted(
    [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("data/*.md"), *ROOT.glob("reports/**/*.md")]
)
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def name(path):
    return path.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=name)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    matplotlib.use("agg")
    variables = {}
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(code, variables)
        else:
            done = subprocess.run(["bash", "-euc", code], capture_output=True, text=True)
            assert done.returncode == 0, code + done.stderr
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_navigation_of_the_site_has_every_page():
    listed = re.findall(r"^ *- .*: (\S+\.md)$", (ROOT / "mkdocs.yml").read_text(), re.MULTILINE)
    made_from_code = ["reference/api.md", "reference/commands.md"]
    assert sorted(listed) == sorted([*map(name, PAGES), "CONTRIBUTING.md", *made_from_code])


def test_the_manual_names_only_options_that_exist():
    from tests.interface.record import commands

    ours = {flag for flags in commands().values() for flag in flags} | {"--help", "--help-all"}
    # Those of PLINK, JAMMA, dask, pip, the reports and the benchmarks.
    others = {
        "--make-rel",
        "--distance",
        "--no-telemetry",
        "--rounds",
        "--redraw",
        "--nthreads",
        "--no-fixed",
        "--only",
        "--only-binary",
        "--no-binary",
    }
    named = {flag for page in PAGES for flag in re.findall(r"(?<![\w-])--[a-z][a-z0-9-]*", page.read_text())}
    assert named - ours - others == set()


@pytest.mark.parametrize("path", sorted(ROOT.glob("reports/notebooks/*.ipynb")), ids=name)
def test_notebooks_run_and_draw(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
