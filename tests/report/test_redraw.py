"""mmr2 report. released_folder was written by release 0.1.0, on simulated data:

mmr2 simulate --individuals 60 --markers 80 --qtl 1 --h2 0.9 --seed 2
mmr2 analyze --pheno simulated/traits.tsv --geno simulated/genotypes.hmp.txt --groups 2 --pcs auto
    --trait sim_yield --trait sim_height --bootstrap 40 --forward 2 --permutations 20 --no-report
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

import mmr2
from tests.report.support import contents, page_of, words
from tests.support import frames, polygenic_trait, random_dosages, run

RNG = np.random.default_rng(0)
DOSAGES = random_dosages(RNG, 60, 120)
Y = polygenic_trait(RNG, DOSAGES) + 2 * DOSAGES[:, 7]
INPUTS = frames(DOSAGES, **{"1": Y, "None": Y + RNG.normal(size=60)})
ANALYZE = ("analyze", "--pheno", "pheno.csv", "--geno", "geno.csv", "--quiet")
quick = pytest.mark.usefixtures("blank_figures")


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("pheno", "geno"):
        INPUTS[name].to_csv(f"{name}.csv")
    return tmp_path


def test_the_folder_alone_gives_the_same_pages_and_figures(here):
    run(*ANALYZE, "--trait", "None", "--out", "whole")
    run(*ANALYZE, "--trait", "None", "--no-report", "--out", "later")
    for path in here.glob("*.csv"):
        path.unlink()
    tables = contents(Path("later").rename("moved"))
    assert run("report", "moved").exit_code == 0
    whole, redrawn = contents(Path("whole")), contents(Path("moved"))
    drawn = {name for name in whole if name.startswith("figures/") or name == "report.html"}
    assert redrawn.keys() == whole.keys() and [name for name in drawn if whole[name] != redrawn[name]] == []
    assert [name for name in tables if tables[name] != redrawn[name]] == [".mmr2-files"]


@quick
def test_a_run_stays_finished_and_still_owns_what_was_drawn(here):
    run(*ANALYZE, "--no-report")
    assert run("report", "results", "--trait", "1").exit_code == 0
    assert run("report", "results").exit_code == 0
    assert "already holds the finished result" in run(*ANALYZE[:-1], "--no-report", "--resume").output
    run(*ANALYZE, "--no-report", "--overwrite")
    assert not [name for name in contents(here / "results") if name.endswith((".html", ".png"))]


@quick
def test_a_report_takes_nothing_from_the_run_it_replaces_or_the_users_files(here):
    run(*ANALYZE, "--forward", 2, "--no-report")
    (here / "results/genes.tsv").write_text("mine")
    run("scan", *ANALYZE[1:], "--overwrite")
    page = words(here / "results/report.html")
    assert "Forward selection" not in page and "together explain" not in page
    assert "genes" not in mmr2.read_results("results").tables


@quick
@pytest.mark.parametrize(
    ("change", "arguments", "message"),
    [
        (lambda out: (out / "report.html").write_text("mine"), [], "does not list it as mmr2's own"),
        (lambda out: (out / "scan/1.P+K.tsv").unlink(), [], "1.P+K.tsv is missing"),
        (lambda out: (out / "scans.tsv").unlink(), [], "scans.tsv is missing"),
        (lambda out: (out / "scans.tsv").write_text("trait\tmodel\n1"), [], "scans.tsv is damaged"),
        (lambda out: None, ["--trait", "Non"], "Did you mean 'None'?"),
    ],
)
def test_a_refusal_names_the_cause_and_changes_nothing(tmp_path, change, arguments, message):
    mmr2.write_results(
        mmr2.scan(mmr2.load_study(**INPUTS), trait="1")
        if not arguments
        else mmr2.analyze(mmr2.load_study(**INPUTS), compare=False),
        tmp_path,
        report=False,
    )
    change(tmp_path)
    before, result = contents(tmp_path), run("report", tmp_path, *arguments)
    assert result.exit_code == 2 and message in result.stderr
    assert contents(tmp_path) == before


@quick
@pytest.mark.parametrize("kind", ["joint", "risk", "ancestry"])
def test_other_reports_are_drawn_again(tmp_path, kind):
    if kind == "joint":
        result = mmr2.analyze(mmr2.load_study(**INPUTS), joint=True)
    elif kind == "ancestry":
        result = mmr2.estimate_ancestry(INPUTS["geno"], groups=2)
    else:
        result = mmr2.scores.RiskModel(prevalence=0.01, r2=0.1)
    page = page_of(result, tmp_path)
    (tmp_path / "report.html").unlink()
    assert run("report", tmp_path).exit_code == 0
    assert words(tmp_path / "report.html") == page
    assert "Leave out --trait" in run("report", tmp_path, "--trait", "1").stderr


def test_a_report_that_needs_more_than_its_tables_is_refused_by_name(tmp_path):
    mmr2.write_results(mmr2.predict(mmr2.load_study(**INPUTS), trait="1", folds=0), tmp_path, report=False)
    result = run("report", tmp_path)
    assert result.exit_code == 2 and "the result of predict" in result.stderr


def test_a_released_folder_opens_and_gets_a_report(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "released_folder", tmp_path / "old")
    before, results = contents(folder), mmr2.read_results(folder)
    assert results.traits == ("sim_yield", "sim_height") and "notes" not in results.run
    assert run("report", folder, "--trait", "sim_yield").exit_code == 0
    page, scan = words(folder / "traits/sim_yield.html"), results.scans.iloc[0]
    assert f"together explain {results.overlap['total'][0]:.1%}" in page
    assert f"{scan['hits']} of {scan['markers']} markers pass" in page and "the permutation threshold" in page
    assert results.marker_table("sim_yield", "Q+K")["p_value"].min() == pytest.approx(
        scan["top_p_value"], rel=1e-5
    )
    for figure in (
        "venn.sim_yield.Q",
        "manhattan.sim_yield.Q+K",
        "intervals.sim_yield",
        "pc_choice.sim_yield",
    ):
        assert (folder / f"figures/{figure}.pdf").exists()
    after = contents(folder)
    assert [name for name in before if before[name] != after[name]] == [".mmr2-files"]


@quick
def test_a_released_folder_is_credited_only_with_its_own_methods(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "released_folder", tmp_path / "old")
    (folder / "report.html").write_text(own := "<footer>Made by mmr2 0.1.0.</footer>")
    with (folder / ".mmr2-files").open("a") as manifest:
        manifest.write('\n["analysis", "report.html"]')
    assert [run("report", folder).exit_code for _ in range(2)] == [0, 0]
    assert (folder / "report.0.1.0.html").read_text() == own
    methods = words(folder / "report.html").split("We analysed")[1]
    for phrase in (
        "re-estimated for each marker by maximum",
        "20 permutations",
        "40 parametric",
        "admixture",
    ):
        assert phrase in methods
    assert "REML" not in methods
