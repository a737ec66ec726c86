from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import mmr2
from mmr2.cli import main
from mmr2.simulate import simulate_panel


def simulate(out, *arguments):
    return CliRunner().invoke(main, ["simulate", "--out", str(out), *arguments])


@pytest.mark.parametrize(("geno_format", "name"), [("hapmap", "genotypes.hmp.txt"), ("bed", "genotypes.bed")])
def test_the_files_load_as_the_panel(tmp_path, geno_format, name):
    result = simulate(tmp_path, "--individuals", "41", "--markers", "90", "--geno-format", geno_format)
    assert result.exit_code == 0, result.output
    tables = {"pheno": "traits", "q": "structure", "kinship": "kinship", "covariates": "covariates"}
    study = mmr2.load_study(geno=tmp_path / name, **{k: tmp_path / f"{v}.tsv" for k, v in tables.items()})
    panel = simulate_panel(individuals=41, markers=90)
    np.testing.assert_array_equal(study.genotypes.dosages.read(0, 90).T, panel.geno)
    np.testing.assert_allclose(study.kinship, panel.kinship)
    assert study.traits == tuple(panel.pheno)


def test_the_command_in_the_readme_makes_the_example_files(tmp_path):
    data = Path(__file__).parents[2] / "data"
    line = next(
        x for x in (data / "README.md").read_text("utf-8").splitlines() if x.startswith("mmr2 simulate")
    )
    assert simulate(tmp_path, *line.split()[2:-2]).exit_code == 0
    assert (tmp_path / "genotypes.hmp.txt").read_text() == (data / "genotypes.hmp.txt").read_text()


def test_an_earlier_panel_is_kept_and_bad_sizes_are_refused(tmp_path):
    assert simulate(tmp_path, "--markers", "50").exit_code == 0
    again, tiny = simulate(tmp_path), simulate(tmp_path / "new", "--individuals", "3")
    assert (again.exit_code, tiny.exit_code) == (2, 2)
    assert "--overwrite" in again.output
    assert "--individuals is 3" in tiny.output
