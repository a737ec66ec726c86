import numpy as np
import pandas as pd
import pytest

from mmr2 import InputError
from mmr2.io import ReadOptions
from mmr2.relatedness import pedigree
from mmr2.study.kinships.pedigree import pedigree_kinship


def matrix(source, among=None, **options):
    table = pedigree_kinship(source, **options)
    ids = table.ids if among is None else table.ids[table.ids.isin(among)]
    return pd.DataFrame(table.among(table.ids.get_indexer(ids)), ids, ids)


@pytest.fixture
def written(tmp_path):
    def write(text, name="pedigree.txt"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def tabular(parents):
    """The textbook recursion; parents come first, and the last row stands for the unknown one."""
    a = np.zeros((len(parents) + 1,) * 2)
    for i, (sire, dam) in enumerate(parents):
        a[i, :i] = a[:i, i] = (a[sire, :i] + a[dam, :i]) / 2
        a[i, i] = 1 + a[sire, dam] / 2
    return a[:-1, :-1]


@pytest.mark.parametrize("seed", range(3))
def test_equals_the_tabular_method_in_any_order(seed, monkeypatch):
    monkeypatch.setattr(pedigree, "_BLOCK_CELLS", 300)
    rng = np.random.default_rng(seed)
    parents = np.array([rng.integers(max(-1, i - 25), i, 2) for i in range(120)])
    parents[::7, 1], parents[::11, 0] = parents[::7, 0], -1
    rows = pd.DataFrame({"id": np.arange(120), "sire": parents[:, 0], "dam": parents[:, 1]}) + 1
    ids, expected = rows["id"].astype(str).to_numpy(), tabular(parents)
    shuffled = rows.sample(frac=1, random_state=seed)
    np.testing.assert_allclose(matrix(shuffled).loc[ids, ids], expected, atol=1e-12)
    few = matrix(shuffled.set_index("id"), among=[*ids[-9:], "stranger"])
    assert len(few) == 9
    np.testing.assert_allclose(few.loc[ids[-9:], ids[-9:]], expected[-9:, -9:], atol=1e-12)


def test_selfing_halves_heterozygosity(written):
    a = matrix(written("F4 F3 F3\nF3 F2 F2\nF2 F1 F1\nF1 P1 P2\n"))
    assert list(np.diag(a.loc[["F1", "F2", "F3", "F4"], ["F1", "F2", "F3", "F4"]])) == [1, 1.5, 1.75, 1.875]
    assert a.loc["P1", "P2"] == 0


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("id,sire,dam\n007,A,B\nD,A,NA\nA,,\nB,0,0\n", "p.csv"),
        ("007\tA\tB\nD\tA\t0\n", "p.tsv"),
        ("Year;Mother;Father;Line\n2020;B;A;007\n2021;unknown;A;D\n2020;B;A;007\n", "p.csv"),
        ('"","code","Parent 1","Parent 2","id"\n1,x,A,B,007\n2,y,A,.,D\n', "p.csv"),
        ("code,parent1,parent2\n007,A,B\nD,-,A\n", "p.csv"),
        ("Genotype P1 P2\n007 A B\nD A 0\n", "p.txt"),
        ("FID IID PAT MAT SEX\nf 007 A B 1\nf D A 0 2\n", "p.txt"),
        ("f 007 A B 1 -9\nf D A 0 2 -9\n", "p.fam"),
    ],
)
def test_layouts(written, text, name):
    a = matrix(written(text, name))
    assert sorted(a.index) == ["007", "A", "B", "D"]
    assert a.loc["007", ["A", "B", "D"]].tolist() == [0.5, 0.5, 0.25]


def test_parents_named_like_columns_are_not_a_header(written):
    assert sorted(matrix(written("F1 P1 P2\nF2 F1 F1\n")).index) == ["F1", "F2", "P1", "P2"]


def test_an_unknown_header_is_pointed_out(written):
    path = written("Tier Vater Mutter\nC A B\n")
    assert any("--header" in note for note in pedigree_kinship(path).source.notes)
    assert sorted(matrix(path, options=ReadOptions(header=True)).index) == ["A", "B", "C"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,C,0\nB,A,0\nC,B,0\nD,C,0", "'A' → 'B' → 'C' → 'A'"),
        ("A,A,A\nB,A,0", "'A' is its own ancestor"),
        ("C,A,B\nC,A,D", "line 3: 'C' has the parents 'A', 'D' here, but 'A', 'B'"),
        ("C,A,B\n,A,B", "line 3: the individual's ID is empty"),
        ("C,0,0", "only one individual"),
    ],
)
def test_refuses_an_impossible_pedigree(written, rows, message):
    with pytest.raises(InputError, match=message):
        matrix(written(f"id,sire,dam\n{rows}\n"))


@pytest.mark.parametrize(
    ("text", "message"), [("A B\nC D\n", "needs three"), ("f C A B\nf D A B\n", "not clear")]
)
def test_refuses_unclear_columns(written, text, message):
    with pytest.raises(InputError, match=message):
        matrix(written(text))
