import numpy as np
import pandas as pd
import pytest

from mmr2.io import read_kinship


@pytest.mark.parametrize("seed", range(48))
def test_ids_and_text_columns_may_stand_anywhere(tmp_path, seed):
    rng, n = np.random.default_rng(seed), 7
    root = rng.normal(size=(n, 30))
    values = (root @ root.T / 30).round(5)
    ids = [f"{['L', '10'][seed % 2]}{i}" for i in rng.permutation(n)]
    table = pd.DataFrame(values, columns=ids)
    table.insert([0, n][seed // 2 % 2], "line", ids)
    extras = {"group": [*"abababa"], "notes": ["", "check this", *[""] * 5], "site": ["north"] * n}
    for name in rng.choice(list(extras), seed % 3, replace=False):
        edge = table.shape[1] if seed % 2 else int(rng.integers(1, table.shape[1] + 1))
        table.insert(edge - (seed % 4 == 3), name, extras[name])
    table.to_csv(tmp_path / "k.csv", index=False, header=seed < 32)
    kinship = read_kinship(tmp_path / "k.csv")
    assert list(kinship.ids) == ids
    np.testing.assert_array_equal(kinship.values, values)


def test_of_two_columns_of_names_the_header_shows_the_ids(tmp_path):
    (tmp_path / "k.csv").write_text("id,a,b,c,code\nx,1,.2,.1,a\ny,.2,1.5,.3,b\nz,.1,.3,2,c\n")
    kinship = read_kinship(tmp_path / "k.csv")
    assert list(kinship.ids) == ["a", "b", "c"]
    assert "column 1 was left out" in " ".join(kinship.source.notes)


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("11,12", "11.0,12.0", "11,12"),
        ("A 1,B 1", "a\xa01,b 1", "a 1,b 1"),
        ("1e+05,7", "100000,7", "100000,7"),
    ],
)
def test_rows_and_columns_may_spell_an_id_differently(tmp_path, header, rows, expected):
    first, second = rows.split(",")
    (tmp_path / "k.csv").write_text(f"id,{header}\n{first},1.5,0.2\n{second},0.2,1.1\n", encoding="utf-8")
    assert list(read_kinship(tmp_path / "k.csv").ids) == expected.split(",")
