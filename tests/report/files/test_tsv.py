import io

import numpy as np
import pandas as pd
import pytest

from mmr2.report.files.folder import safe_name
from mmr2.report.files.tsv import write_tsv


def written(table, **options):
    stream = io.BytesIO()
    write_tsv(table, stream, **options)
    return stream.getvalue().decode()


@pytest.mark.parametrize("digits", [6, 10])
def test_numbers_equal_pythons_rounding(digits):
    rng = np.random.default_rng(0)
    values = rng.normal(size=20_000) * 10.0 ** rng.integers(-300, 300, 20_000)
    values = np.r_[
        values, rng.normal(size=20_000), 0, 1, -1, 0.1, 0.99999999999, 9.9999999999e-5, 1e-4, 1e5, np.inf
    ]
    found = [float(line) for line in written(pd.DataFrame({"x": values}), digits=digits).splitlines()[1:]]
    assert found == [float(f"{value:.{digits}g}") for value in values]


def test_missing_values_and_awkward_text():
    table = pd.DataFrame(
        {
            "=name": ["007", "=SUM(A1)", "-2+3", "@x", "-", "-5", 'a\tb"', "é", ""],
            "pos": pd.array([1, None, 3, 4, 5, 6, 7, 8, 9], "Int64"),
            "x": [0.5, np.nan, *range(7)],
        }
    )
    text = written(table)
    assert text.splitlines()[:3] == ["'=name\tpos\tx", "007\t1\t0.5", "'=SUM(A1)\tNA\tNA"]
    cells = pd.read_csv(io.StringIO(text), sep="\t", dtype=str, keep_default_na=False)["'=name"]
    assert cells.tolist()[2:] == ["'-2+3", "'@x", "-", "-5", 'a\tb"', "é", "NA"]


def test_long_tables_keep_their_order():
    table = pd.DataFrame({"row": np.arange(700_000), "half": np.arange(700_000) / 2})
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(written(table)), sep="\t"), table)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("grain.yield", "grain.yield"),
        ("../x", "___x"),
        ("a b*", "a_b_"),
        ("CON", "_CON"),
        ("", "_"),
        ("Höhe", "Höhe"),
    ],
)
def test_safe_names(text, name):
    assert safe_name(text) == name
