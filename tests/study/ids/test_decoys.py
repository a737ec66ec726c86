"""However a study's tables are numbered, ordered and padded, it is the clean study or is refused."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

from mmr2 import load_study
from mmr2.errors import InputError

ID_NAMES = ("id", "line", "genotype", "RIL", "ear_tag", "Kuh", "code", "Sorte Nr", "germplasmName")
SERIAL_NAMES = ("", "X", "No", "plot", "plot_id", "obs", "order", "id", "Entry", "Parzelle", "lfd")
CONSTANT_NAMES = ("year", "programDbId", "trial_id", "Jahr")


def some_ids(rng, n):
    numbers = [np.arange(1, n + 1), np.arange(n), rng.choice(3 * n, n, replace=False) + 1][rng.integers(3)]
    numbers = rng.permutation(numbers) if rng.random() < 0.7 else np.sort(numbers)
    return np.array([f"L{k}" for k in numbers]) if rng.random() < 0.15 else numbers


def disguised(rng, table, ids, *, keep=1.0, repeats=1):
    """The rows in some order, with the IDs and up to three decoys among the columns."""
    rows = np.repeat(np.flatnonzero(rng.random(len(ids)) < keep), repeats)
    rows = rng.permutation(rows) if rng.random() < 0.7 else rows[np.argsort(ids[rows])]
    columns = {rng.choice(ID_NAMES): ids[rows]} | {name: table[name].to_numpy()[rows] for name in table}
    for _ in range(rng.integers(4)):
        count = np.arange(len(rows))
        serials = (count, count + 1, count + 101, rng.permutation(count) + 1)
        if rng.random() < 0.25:
            columns.setdefault(rng.choice(CONSTANT_NAMES), np.full(len(rows), rng.choice([7, 2024])))
        else:
            # Shuffled numbers under the name "id" would be no decoy, but the best reading of the table.
            name = rng.choice(SERIAL_NAMES)
            columns.setdefault(name, serials[rng.integers(2 if name in ("id", "Entry") else 4)])
    return pd.DataFrame({str(name): columns[name] for name in rng.permutation(list(columns))}), rows


def saved(rng, frame, path):
    if rng.random() < 0.3:
        return frame
    frame.to_csv(path, index=False)
    return path


def make(seed, folder):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(20, 70))
    ids, calls = some_ids(rng, n), rng.integers(0, 3, (n, 80))
    clean = {
        "pheno": pd.DataFrame({"y": rng.permutation(n) / 4 + 0.125, "Wuchs": rng.integers(1, 10, n)}),
        "q": pd.DataFrame(rng.dirichlet([1, 1, 1], n).round(6), columns=["Q1", "Q2", "Q3"]),
        "p": pd.DataFrame(rng.normal(size=(n, 3)).round(4), columns=["PC1", "PC2", "PC3"]),
        "covariates": pd.DataFrame({"soil": rng.normal(size=n).round(4)}),
    }
    clean["kinship"] = np.cov(calls)
    given, id_columns = {}, {}
    for role in ["pheno", *rng.choice(["q", "p", "covariates"], rng.integers(3), replace=False)]:
        shape = {"keep": rng.choice([1, 0.8]), "repeats": rng.choice([1, 1, 3])} if role == "pheno" else {}
        frame, _ = disguised(rng, clean[role], ids, **shape)
        given[str(role)] = saved(rng, frame, folder / f"{role}.csv")
        id_columns[str(role)] = next(
            name for name in frame if name in ID_NAMES and _holds(frame, name, clean[role], ids)
        )
    order = rng.permutation(n)
    if rng.random() < 0.6:
        given["geno"] = pd.DataFrame(calls[order], pd.Index(ids[order], name="taxa")).add_prefix("m")
    elif len(given) == 1 or rng.random() < 0.6:
        given["kinship"] = pd.DataFrame(clean["kinship"][np.ix_(order, order)], ids[order], ids[order])
    return given, clean | {"geno": calls}, id_columns


def _holds(frame, name, table, ids):
    first = table.columns[0]
    return (
        frame[name].isin(ids).all()
        and (table[first].set_axis(ids)[frame[name]].to_numpy() == frame[first]).all()
    )


def assert_clean(study, given, clean):
    """Each record's trait tells whose it is, and everything else must be that individual's."""
    values = study.phenotypes.values
    owner = pd.Series(range(len(clean["pheno"])), clean["pheno"]["y"]).groupby(level=0).first()
    records = owner[values["y"]].to_numpy()
    truth = pd.Series(records, values.index).groupby(level=0).agg(["min", "max"]).loc[study.individuals]
    assert truth["min"].equals(truth["max"]) and truth["min"].is_unique
    rows = truth["min"].to_numpy()
    read = given["pheno"] if isinstance(given["pheno"], pd.DataFrame) else pd.read_csv(given["pheno"])
    assert len(values) == len(read)
    assert {"y", "Wuchs"} <= set(study.traits)
    assert all(values[name].nunique() == 1 for name in set(study.traits) - {"y", "Wuchs"})
    if "geno" in given:
        columns = study.genotypes.samples.get_indexer(study.individuals)
        np.testing.assert_array_equal(study.genotypes.dosages.read(0, 80, columns).T, clean["geno"][rows])
    if "kinship" in given:
        np.testing.assert_allclose(study.relationships.given_kinship, clean["kinship"][np.ix_(rows, rows)])
    if "q" in given:
        np.testing.assert_allclose(study.q.sort_index(axis=1), clean["q"].iloc[rows])
    if "p" in given:
        np.testing.assert_allclose(study.relationships.given_p, clean["p"].iloc[rows])
    if "covariates" in given:
        varying = study.phenotypes.covariates.loc[:, lambda table: table.nunique() > 1]
        np.testing.assert_allclose(varying, clean["covariates"].iloc[records])


def check(seed, folder):
    """Whether the study loaded unaided. If not, the options that the errors name must settle it."""
    given, clean, id_columns = make(seed, folder)
    chosen = {}
    while True:
        try:
            study = load_study(**given, id_column=chosen)
            break
        except InputError as error:
            offered = [
                shlex.split(text)[0]
                for text in re.findall(r"--id-column ('[^']+'|\S+?(?=\.$| ))", str(error))
            ]
            roles = {text.split("=")[0] for text in offered} - set(chosen)
            assert roles, error
            chosen |= {role: id_columns[role] for role in roles}
    assert_clean(study, given, clean)
    return not chosen


@pytest.mark.parametrize("start", range(0, 200, 50))
def test_the_result_is_the_clean_one_or_an_error_that_an_option_settles(start, tmp_path):
    unaided = [check(seed, tmp_path) for seed in range(start, start + 50)]
    assert np.mean(unaided) > 0.5
