"""Which engine runs, and what the iterative one refuses."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2.lmm.iterative import convergence, density
from mmr2.models import engine
from tests.support import frames, random_dosages, run, write_plink


@pytest.fixture
def inputs(panel):
    return frames(panel[0], y=panel[1], site=np.arange(200) % 2)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"method": "ml"}, "--method ml"),
        ({"coding": "genotypic"}, "--coding genotypic"),
        ({"coding": "dominant"}, "--coding dominant"),
        ({"missing": "drop"}, "--missing drop"),
        ({"threshold": "permutation"}, "--permutations"),
        ({"threshold": "effective"}, "--threshold effective"),
        ({"bootstrap": 100}, "--bootstrap"),
        ({"partition": "chromosome"}, "--partition"),
        ({"forward": 2}, "--forward"),
        ({"multi_locus": "mlmm"}, "--multi-locus"),
        ({"fine_map": True}, "--fine-map"),
        ({"joint": True}, "--joint"),
        ({"interaction": "site"}, "--interaction"),
    ],
)
def test_options_are_refused_by_name(inputs, options, named):
    with pytest.raises(mmr2.InputError, match=f"--engine iterative cannot go with {named}"):
        mmr2.analyze(mmr2.load_study(**inputs, engine="iterative"), trait="y", **options)


def test_inputs_are_refused_by_name(inputs):
    ids = inputs["pheno"].index
    refused = {
        "--kinship or": {"kinship": pd.DataFrame(np.eye(200), ids, ids)},
        "--kinship-term": {"kinship_term": ["additive", "dominance"]},
        "--kinship-method ibs": {"kinship_method": "ibs"},
        "--zero-negatives": {"zero_negatives": True},
        "--replicates records": {"replicates": "records"},
    }
    for named, options in refused.items():
        with pytest.raises(mmr2.InputError, match=f"--engine iterative cannot go with {named}"):
            mmr2.load_study(**inputs, **options, engine="iterative")
    with pytest.raises(mmr2.InputError, match="--engine iterative never forms"):
        mmr2.explain(mmr2.load_study(**inputs, engine="iterative"), "m1", trait="y")


def said(inputs, **options):
    notes = mmr2.compare(mmr2.load_study(**inputs), trait="y", **options).notes
    return " ".join(note for note in notes if note.subject == "engine")


def test_auto_goes_by_memory_time_and_options(inputs, monkeypatch):
    monkeypatch.setattr(engine, "_FEW_INDIVIDUALS", 0)
    assert "exact engine was used: it fits" in said(inputs)
    monkeypatch.setattr(engine, "_PER_CUBE", 1)
    assert "iterative engine was used, since the exact one would take" in said(inputs)
    assert "exact engine was used: it alone serves --partition" in said(inputs, partition="chromosome")
    monkeypatch.setattr(engine, "available_bytes", lambda: 1e6)
    assert "iterative engine was used, in place of the exact one: it needs" in said(inputs)
    with pytest.raises(mmr2.InputError, match="Only the exact engine serves --bootstrap, but it needs"):
        said(inputs, bootstrap=100)
    assert said({"pheno": inputs["pheno"], "q_column": "site"}) == ""
    assert "by iteration" in mmr2.principal_components(inputs["geno"]).notes[-1]


def test_a_solution_that_does_not_converge_is_an_error(inputs, monkeypatch):
    monkeypatch.setattr(convergence, "MOST_STEPS", 2)
    with pytest.raises(mmr2.InputError, match=r"did not converge.*--engine exact"):
        mmr2.scan(mmr2.load_study(**inputs, engine="iterative"), trait="y")


def test_the_seed_decides(inputs, monkeypatch):
    monkeypatch.setattr(density, "MOST_PROBES", 32)
    first, again, other = (
        mmr2.compare(mmr2.load_study(**inputs, engine="iterative", seed=seed), trait="y").models.iloc[0]
        for seed in (0, 0, 1)
    )
    assert first["r2_lr"] == again["r2_lr"] != other["r2_lr"]
    assert abs(first["r2_lr"] - other["r2_lr"]) < 5 * first["r2_lr_mc_se"] < 0.02


def test_the_command_forms_no_matrix_of_everyone(tmp_path):
    rng, n = np.random.default_rng(0), 10_000
    dosages = random_dosages(rng, n, 60)
    bed = write_plink(tmp_path / "wide", dosages, dosages[:, 3] + rng.normal(size=n))
    tracemalloc.start()
    done = run("analyze", "--geno", bed, "--engine", "iterative", "--no-report", "--out", tmp_path / "out")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert done.exit_code == 0 and "iterative engine" in done.stderr
    assert peak < 4 * n**2  # one matrix in single precision
    assert pd.read_csv(tmp_path / "out" / "loci.tsv", sep="\t")["marker"][0] == "m3"
