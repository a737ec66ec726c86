"""--config, and the file that repeats a run."""

import json
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mmr2
from tests.support import centred_kinship, frames, polygenic_trait, random_dosages, run, write_plink

INPUTS = "--pheno in/traits.csv --geno in/panel.bed"


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    (folder := tmp_path / "project [1]" / "in").mkdir(parents=True)
    rng = np.random.default_rng(0)
    dosages = random_dosages(rng, 60, 120)
    y = polygenic_trait(rng, dosages) + dosages[:, 5]
    data = frames(dosages, y=y, z=rng.normal(size=60))
    pheno, ids = data["pheno"], data["pheno"].index
    pheno.assign(group=list("abc") * 20).to_csv(folder / "traits.csv")
    pheno.rename(columns={"y": "1.1", "z": "1.10"}).to_csv(folder / "numbers.csv")
    pheno.rename(index=lambda name: f"old{name}").to_csv(folder / "old.csv")
    pd.Series(ids, "old" + ids).to_csv(folder / "names.csv", header=False)
    pd.DataFrame({"ill": (y > np.median(y)).astype(int)}, ids).to_csv(folder / "ill.csv")
    pd.DataFrame({"fold": np.arange(60) % 2}, ids).to_csv(folder / "folds.csv")
    plots = pd.concat([pheno.assign(rep=rep, y=y + rng.normal(size=60))[["rep", "y"]] for rep in "AB"])
    plots.to_csv(folder / "plots.csv")
    pd.DataFrame(centred_kinship(dosages), ids, ids).to_csv(folder / "k.csv")
    write_plink(folder / "panel", dosages, y)
    for number in (1, 2):
        data["geno"].iloc[:, number * 60 - 60 : number * 60].to_csv(folder / f"chr{number}.csv")
    data["map"].to_csv(folder / "map.csv", index=False)
    (folder / "markers.txt").write_text("m5\nm70\n")
    monkeypatch.chdir(folder.parent)
    return folder.parent


def succeed(line):
    result = run(*shlex.split(line))
    assert result.exit_code == 0, result.output
    return result


def tables(folder):
    paths = [path for path in Path(folder).rglob("*") if path.suffix in (".tsv", ".txt", ".parquet")]
    assert paths
    return {path.relative_to(folder): path.read_bytes() for path in paths}


def options(folder):
    return json.loads(Path(folder, "run.json").read_text())["options"]


def assert_repeats(project, monkeypatch, command, name="repeat.toml"):
    """From another working directory, after the whole project has moved."""
    monkeypatch.chdir(project.parent)
    project.rename("moved [2]")
    succeed(f"{command} --config 'moved [2]/first/{name}' --out again")
    assert tables("again") == tables("moved [2]/first")


@pytest.mark.parametrize(
    "line",
    [
        f"analyze {INPUTS} --q-column group --explain-file in/markers.txt --maf 0.1 --threshold 1e-3",
        "scan --pheno in/old.csv --id-map pheno=in/names.csv --geno in/chr*.csv --map in/map.csv --loco",
        "scan --geno in/panel.bed --model k --format gwas-ssf",
        f"scan {INPUTS} --joint --format parquet",
        f"compare {INPUTS} --kinship mine=in/k.csv --kinship-term dominance --trait y",
        f"compare {INPUTS} --partition chromosome --trait y",
        f"predict {INPUTS} --folds in/folds.csv --trait y",
        "trial --pheno in/plots.csv --factor rep",
        "kinship --geno in/panel.bed --kinship-method ibs",
        "pca --geno in/chr1.csv in/chr2.csv --pcs 2",
        "ancestry --geno in/panel.bed --groups 2 --seed 3",
        "score --table in/traits.csv --pheno in/ill.csv --outcome ill --score y --covariates z",
        "heritability --published 0.3 --prevalence 0.01 --case-fraction 0.5",
        "risk --prevalence 0.01 --r2 0.1 --top 0.1 0.2",
    ],
)
def test_every_run_writes_the_file_that_repeats_it(project, monkeypatch, line):
    succeed(f"{line} --no-report --out first")
    assert_repeats(project, monkeypatch, line.split()[0])
    assert not Path("again/report.html").exists()


def test_a_simulation_repeats_and_can_share_its_folder(project, monkeypatch):
    succeed("simulate --individuals 30 --markers 60 --seed 4 --out first")
    assert_repeats(project, monkeypatch, "simulate", "repeat-simulation.toml")
    succeed("pca --geno again/genotypes.hmp.txt --no-report --out again")


def test_flags_override_the_file_whose_paths_are_its_own():
    Path("in/a.toml").write_text(
        "\ufeffpheno = 'traits.csv'\ngeno = ['panel.bed']\nmaf = 0.2\nmax_missing = 0.3\n"
        "trait = ['y', 'z']\nreport = false\nout = 'there'\n"
    )
    succeed("scan --maf 0.1 --config in/a.toml --trait z")
    assert [options("in/there")[name] for name in ("maf", "max_missing", "trait")] == [0.1, 0.3, ["z"]]
    succeed("scan --config in/there/repeat.toml --pheno in/numbers.csv --trait 1.1 --out here")
    assert (options("here")["maf"], options("here")["trait"]) == (0.1, ["1.1"])


def test_a_name_that_looks_like_a_number_is_read_as_written():
    Path("a.toml").write_text("pheno = 'in/numbers.csv'\ngeno = 'in/panel.bed'\ntrait = 1.10")
    succeed("scan --config a.toml --no-report")
    assert options("results")["trait"] == ["1.10"]


def test_awkward_text_comes_back():
    codes = ['a"b\\c', "é\x7f\t😀", "#"]
    assert run(*f"scan {INPUTS} --no-report --na-values".split(), *codes).exit_code == 0
    assert tomllib.loads(Path("results/repeat.toml").read_text())["na-values"] == codes


def test_the_defaults_in_the_comments_are_valid_and_change_nothing():
    succeed(f"analyze {INPUTS} --no-report")
    given, defaults = Path("results/repeat.toml").read_text().split("# Left at their defaults:")
    Path("results/all.toml").write_text(given + defaults.replace("# ", ""))
    succeed("analyze --config results/all.toml --out again")
    assert "maf = 0.05" in defaults and tables("again") == tables("results")


def test_resume_knows_the_run_from_its_file(monkeypatch):
    succeed("scan --pheno in/old.csv --id-map pheno=in/names.csv --geno in/panel.bed --no-report")
    monkeypatch.chdir("in")
    assert "finished" in succeed("scan --config ../results/repeat.toml --resume").stdout
    assert "--overwrite" in run("scan", "--config", "../results/repeat.toml").stderr


def test_a_folder_behind_a_link(project):
    (project.parent / "deep" / "disk").mkdir(parents=True)
    Path("link").symlink_to(project.parent / "deep" / "disk")
    succeed(f"scan {INPUTS} --no-report --out link/first")
    succeed("scan --config link/first/repeat.toml --out again")
    assert tables("again") == tables("link/first")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("phenotype = 'a'", "no option 'phenotype'. The nearest is 'pheno'"),
        ("no-report = true", "Write report = false"),
        ("bootstrap = 100", "belongs to 'analyze', 'compare'"),
        ("config = 'b.toml'", "no option 'config'"),
        ("maf = '0.1'", "maf: it takes a number, without quotes, not '0.1'"),
        ("loco = 'false'", "loco: it takes true or false"),
        ("loco = 1", "loco: it takes true or false"),
        ("permutations = true", "permutations: it takes a whole number"),
        ("permutations = 99.5", "permutations: it takes a whole number"),
        ("pheno = 3", "pheno: it takes a path"),
        ("pheno = ['a', 'b']", "pheno: it takes one value"),
        ("trait = [['y']]", "trait: it takes text"),
        ("method = 'gls'", "method: 'gls' is not one of"),
        ("[scan]\nmaf = 0.1", "[scan] is a table"),
        ("max-missing = 0.1\nmax_missing = 0.2", "twice"),
        ('pheno = "C:\\data\\x.csv"', "backslashes"),
    ],
)
def test_a_mistake_is_named(text, message):
    Path("a.toml").write_text(text)
    result = run("scan", "--config", "a.toml", *INPUTS.split())
    assert result.exit_code == 2 and "a.toml" in result.stderr and message in result.stderr
    assert not Path("results").exists()


def test_options_in_the_file_count_as_given():
    Path("a.toml").write_text("prevalence = 0.1")
    assert "--prevalence goes only with" in run("simulate", "--config", "a.toml").stderr


def test_positional_files_and_a_missing_config():
    Path("in/a.toml").write_text("file = ['traits.csv', 'kinship=k.csv']")
    assert "60 individuals in every input" in succeed("inspect --config in/a.toml").stdout
    assert "b.toml: No such file" in run("scan", "--config", "b.toml").stderr


def test_a_users_own_file_is_refused_before_the_work():
    Path("repeat.toml").write_text("mine")
    assert "did not write it" in run(*f"scan {INPUTS} --out . --overwrite".split()).stderr
    assert Path("repeat.toml").read_text() == "mine" and not Path("samples.tsv").exists()


FILES = {"pheno": Path("in/traits.csv"), "geno": "in/chr*.csv", "map": "in/map.csv", "q_column": "group"}


@pytest.mark.parametrize(
    ("command", "inputs", "work"),
    [
        ("analyze", FILES, lambda study: mmr2.analyze(study, model="best", loci=False, inflation_markers=0)),
        ("scan", FILES, lambda study: mmr2.analyze(study, compare=False, method="reml", explain="m5")),
        ("scan", FILES, lambda study: mmr2.analyze(study, compare=False, joint=True)),
        ("compare", FILES | {"kinship": {"a": "in/k.csv"}, "kinship_term": "dominance"}, mmr2.compare),
        ("predict", FILES, lambda study: mmr2.predict(study, trait="y", folds="in/folds.csv")),
    ],
)
def test_a_result_from_python_repeats(project, monkeypatch, command, inputs, work):
    mmr2.write_results(work(mmr2.load_study(**inputs, maf=0.1)), "first", report=False)
    assert_repeats(project, monkeypatch, command)


def test_tables_in_memory_leave_no_file_and_no_stale_one():
    succeed(f"compare {INPUTS} --no-report")
    inputs = {"pheno": pd.read_csv("in/traits.csv", index_col=0), "geno": "in/panel.bed"}
    mmr2.write_results(mmr2.compare(mmr2.load_study(**inputs)), "results", report=False, overwrite=True)
    assert not Path("results/repeat.toml").exists()


@pytest.mark.parametrize(
    ("command", "work"),
    [
        ("trial", lambda: mmr2.trial("in/plots.csv", factor="rep")),
        ("kinship", lambda: mmr2.estimate_kinship(geno="in/chr*.csv", kinship_method="ibs")),
        ("pca", lambda: mmr2.principal_components(geno="in/panel.bed", pcs=2)),
        ("ancestry", lambda: mmr2.estimate_ancestry(geno="in/panel.bed", groups=2, seed=3)),
        (
            "score",
            lambda: mmr2.scores.evaluate("in/traits.csv", pheno="in/ill.csv", outcome="ill", score="y"),
        ),
        (
            "heritability",
            lambda: mmr2.heritability.estimate_heritability(
                mmr2.load_study(pheno="in/ill.csv", geno="in/panel.bed"), prevalence=0.1
            ),
        ),
    ],
)
def test_other_results_from_python_repeat(project, monkeypatch, command, work):
    mmr2.write_results(work(), "first", report=False)
    assert_repeats(project, monkeypatch, command)
