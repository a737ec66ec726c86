import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import mmr2
from mmr2 import io
from mmr2.cli import main
from mmr2.population.analysis import estimate_ancestry, estimate_kinship, principal_components
from tests.support import frames, polygenic_trait, random_dosages


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def genotypes(ids=()):
    geno = frames(random_dosages(np.random.default_rng(0), n=30, m=120))["geno"]
    geno = geno.rename(index=dict(zip(geno.index, ids, strict=False)))
    geno.to_csv("geno.csv")
    return geno


def run(line, status=0):
    result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def read_back(command, path):
    if command == "kinship":
        table = io.read_kinship(path)
        return pd.DataFrame(table.values, table.ids)
    return (io.read_components if command == "pca" else io.read_structure)(path).data


COMMANDS = {
    "kinship": ("--kinship-method ibs", lambda geno: estimate_kinship(geno, kinship_method="ibs").kinship),
    "pca": ("--pcs 4", lambda geno: principal_components(geno, pcs=4).p),
    "ancestry": ("--groups 3", lambda geno: estimate_ancestry(geno, groups=3).q),
}


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("ids", "for_tassel"),
    [
        (["33-16", "Ä/1", "id"], ["33-16", "Ä/1", "id"]),
        ([f"{number:03}" for number in range(30)],) * 2,
        (["Oh 43", "=A1", 'B"2'], ["Oh_43", "_A1", "B_2"]),
    ],
    ids=["plain", "numbers", "awkward"],
)
def test_both_files_read_back(command, ids, for_tassel):
    options, estimate = COMMANDS[command]
    expected = estimate(genotypes(ids))
    output = run(f"{command} --geno geno.csv --no-report {options}")
    assert ("'Oh_43'" in output) == (ids != for_tassel)

    ours = read_back(command, f"{command}/{command}.tsv")
    assert list(ours.index) == list(expected.index)
    np.testing.assert_allclose(ours, expected, atol=1e-9)

    theirs = read_back(command, f"{command}/{command}.tassel.txt")
    assert list(theirs.index[: len(ids)]) == for_tassel
    columns = expected.shape[1] - (command == "ancestry")
    np.testing.assert_allclose(theirs.iloc[:, :columns], expected.iloc[:, :columns], atol=1e-9)


def test_layouts_are_tassels(tmp_path):
    genotypes(["Oh 43"])
    run("kinship --geno geno.csv --no-report")
    count, *rows = map(str.split, (tmp_path / "kinship/kinship.tassel.txt").read_text().splitlines())
    assert count == ["30"] and [len(row) for row in rows] == [31] * 30
    run("ancestry --geno geno.csv --groups 3 --no-report")
    tag, kinds, *rows = map(str.split, (tmp_path / "ancestry/ancestry.tassel.txt").read_text().splitlines())
    assert tag == ["<Phenotype>"] and kinds == ["taxa", "covariate", "covariate"]
    assert [len(row) for row in rows] == [3] * 31


def test_no_tassel_file_when_two_ids_would_merge(tmp_path):
    genotypes(["Oh 43", "Oh_43"])
    assert "No file for TASSEL" in run("pca --geno geno.csv --no-report")
    assert not (tmp_path / "pca/pca.tassel.txt").exists()


@pytest.mark.parametrize(
    ("command", "figures"),
    [("kinship", ["kinship"]), ("pca", ["pca", "scree"]), ("ancestry", ["ancestry", "cross_validation"])],
)
def test_report_and_provenance(tmp_path, command, figures):
    genotypes()
    run(f"{command} --geno geno.csv --out out")
    assert sorted(path.stem for path in tmp_path.glob("out/figures/*.pdf")) == figures
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert (record["command"], record["marker_counts"]["study"]["total"]) == (command, 120)
    assert "--overwrite" in run(f"{command} --geno geno.csv --out out", status=2)


def test_kinship_from_a_pedigree(tmp_path):
    (tmp_path / "pedigree.csv").write_text("id,sire,dam\nC,A,B\nD,A,C\n")
    run("kinship --pedigree pedigree.csv")
    assert read_back("kinship", "kinship/kinship.tsv").loc["D"].tolist() == [0.75, 1.25, 0.75, 0.25]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("kinship", "one of --geno and --pedigree"),
        ("kinship --geno geno.csv --pedigree geno.csv", "one of --geno and --pedigree"),
        ("pca --geno geno.csv --pcs auto", "needs a trait"),
        ("ancestry", "Add --geno"),
        ("ancestry --geno geno.csv --groups 1", "from 2"),
    ],
)
def test_refusals(line, message):
    genotypes()
    assert message in run(line, status=2)


def test_written_files_give_the_models_of_the_markers_themselves():
    geno = genotypes()
    pheno = pd.DataFrame({"y": polygenic_trait(np.random.default_rng(1), geno.to_numpy(), 0.8)}, geno.index)
    for command in ("kinship", "pca", "ancestry --groups 3"):
        run(f"{command} --geno geno.csv --no-report")
    direct = mmr2.compare(mmr2.load_study(pheno=pheno, geno=geno, q=estimate_ancestry(geno, groups=3).q))
    for suffix in ("tsv", "tassel.txt"):
        commands = {"kinship": "kinship", "p": "pca", "q": "ancestry"}
        files = {name: f"{command}/{command}.{suffix}" for name, command in commands.items()}
        models = mmr2.compare(mmr2.load_study(pheno=pheno, **files)).models
        np.testing.assert_allclose(models["loglik"], direct.models["loglik"], atol=1e-4)
