"""The shape of the package. import-linter holds its layers, in pyproject.toml."""

import ast
import inspect
import re
import subprocess
import sys
from dataclasses import fields
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest

import mmr2
from mmr2.comparison.options import CompareOptions
from mmr2.heritability.options import HeritabilityOptions
from mmr2.io import ReadOptions
from mmr2.loci.options import ExplainOptions
from mmr2.multilocus.options import MultiLocusOptions
from mmr2.prediction.options import PredictOptions
from mmr2.regions.options import RegionOptions
from mmr2.scanning.options import ScanOptions
from mmr2.study.options import StudyInputs, StudyOptions

PACKAGE = Path(mmr2.__file__).parent
SOURCES = sorted(PACKAGE.rglob("*.py"))


def test_no_module_imports_itself_by_any_route():
    graph = grimp.build_graph("mmr2", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(SOURCES)


def test_no_folder_has_more_than_twenty_files():
    folders = {path.parent for path in [*SOURCES, *Path(__file__).parent.rglob("*.py")]}
    assert [folder for folder in folders if len(list(folder.glob("*.py"))) > 20] == []


def test_only_models_reads_the_name_of_a_model():
    reads = re.compile(r"""["'][KQP]["'] (not )?in |model\.split\(|suffix\(["']\+K""")
    assert [path for path in SOURCES if path.parent.name != "models" and reads.search(path.read_text())] == []


def test_solvers_never_see_a_study():
    for path in PACKAGE.glob("*/solver.py"):
        names = {node.id for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Name)}
        assert names & {"Study", "study"} == set(), path


@pytest.mark.parametrize(
    ("function", "kinds"),
    [
        (mmr2.load_study, [StudyInputs, StudyOptions, ReadOptions]),
        (mmr2.compare, [CompareOptions]),
        (mmr2.predict, [PredictOptions]),
        (mmr2.scan, [ScanOptions]),
        (mmr2.analyze, [ScanOptions, CompareOptions, ExplainOptions, MultiLocusOptions, RegionOptions]),
        (mmr2.heritability.estimate_heritability, [HeritabilityOptions]),
    ],
)
def test_a_function_takes_its_declared_options_with_their_defaults_and_help(function, kinds):
    parameters = inspect.signature(function).parameters
    for declared in (each for kind in kinds for each in fields(kind)):
        # None lets the function choose by what else was asked.
        assert parameters[declared.name].default in (declared.default, None), declared.name
        assert declared.metadata["help"] in " ".join(function.__doc__.split())


def test_help_loads_no_numerical_library():
    code = (
        "import sys; from mmr2.cli import main\n"
        "for command in main.list_commands(None): main([command, '--help-all'], standalone_mode=False)\n"
        "assert not {'numpy', 'pandas'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).stderr == b""
