import numpy as np
import pytest

from mmr2.errors import InputError
from mmr2.io import read_components, read_covariates, read_ids, read_structure

Q = [[0.12, 0.88], [1, 0], [0.5, 0.5]]
REPORT = """
STRUCTURE by Pritchard, Stephens and Donnelly (2000)
Run parameters:
   3 individuals
   2 populations assumed

Inferred ancestry of individuals:
        Label (%Miss) :  Inferred clusters
  1      007    (0)   :  0.120 0.880
  2        b   (20)   :  1.000 0.000
  3        c    (0)   :  0.500 0.500

Estimated Allele Frequencies in each cluster
"""


@pytest.mark.parametrize(
    ("content", "has_ids"),
    [
        (REPORT, True),
        (REPORT.replace(")   :", ")  2 :").replace("0\n", "0   (0.050,0.200) (0.800,0.950) \r\n"), True),
        (REPORT.replace("007", "").replace(" b ", "").replace(" c ", ""), False),
        ("1: 0.120 0.880 1\n2: 1.000 0.000 1\n3: 0.500 0.500 1\n", False),
        ("1 1 (0) 1 : 0.120 0.880\n2 2 (0) 1 : 1.000 0.000\n3 3 (0) 1 : 0.500 0.500\n", False),
        ("1.2e-01  0.880000\n1  0\n0.5  0.5\n", False),
        ("007 2 0.12 0.88\nb 1 1 0\nc 2 0.5 0.5\n", True),
        ("id,A,B,group\n007,12,88,B\nb,100,0,A\nc,50,50,mixed\n", True),
        ("<Covariate>\n<Trait>\tQ1\tQ2\n007\t0.12\t0.88\nb\t1\t0\nc\t0.5\t0.5\n", True),
    ],
)
def test_proportions(write, content, has_ids):
    table = read_structure(write(content))
    assert table.has_ids == has_ids
    assert list(table.data.index) == (["007", "b", "c"] if has_ids else ["1", "2", "3"])
    np.testing.assert_allclose(table.data, Q)


@pytest.mark.parametrize(
    "content",
    [
        "id,pop\na,x\nb,y\nc,x\nd,NA\n",
        "a 2\nb 10\nc 2\nd NA\n",
        "x\ny\nx\nNA\n",
        "id,alias,pop\na,p,x\nb,q,y\nc,r,x\nd,s,\n",
    ],
)
def test_group_labels(write, content):
    np.testing.assert_array_equal(read_structure(write(content)).data, [[1, 0], [0, 1], [1, 0], [np.nan] * 2])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (REPORT.split("  3        c")[0], "only 2 individuals"),
        (REPORT.split(" 0.500\n")[0], "line 11: expected 2 proportions"),
        (REPORT.split("Inferred anc")[0], "Did the run finish"),
        (REPORT.replace("0.880", "| Pop 2: 0.010 0.000 0.000 |"), "prior populations"),
        ("id,pop,site\na,x,n\nb,x,n\nc,y,s\n", "--q-column"),
        ("id,Q1,Q2\na,0.5,0.5\nb,high,0.1\nc,1,0\n", "line 3, column 'Q1'"),
    ],
)
def test_faults(write, content, message):
    with pytest.raises(InputError, match=message):
        read_structure(write(content))


@pytest.mark.parametrize(
    "content",
    [
        "1 7 0.1 -9\n1 8 -0.2 0.3\n",
        "#FID\tIID\tSID\tPC1\tPC2\n1\t7\t1\t0.1\t-9\n1\t8\t1\t-0.2\t0.3\n",
        "#IID\tPC1\tPC2\n7\t0.1\t-9\n8\t-0.2\t0.3\n",
    ],
)
def test_eigenvec(write, content):
    data = read_components(write(content)).data
    assert data.to_dict() == {"PC1": {"7": 0.1, "8": -0.2}, "PC2": {"7": -9, "8": 0.3}}


def test_gemmas_column_of_ones_is_dropped(write):
    assert read_covariates(write("1 0.5\n1 1.5\n")).data.to_numpy().tolist() == [[0.5], [1.5]]


@pytest.mark.parametrize(
    "content",
    [
        "007\nb\nc\n",
        "Taxa\n007\nb\nc\n",
        '"","x"\n"1","007"\n"2","b"\n"3","c"\n',
        "f\t007\nf\tb\ng\tc\n",
        "#IID\n007\nb\nc\n",
        "#FID\tIID\tSEX\nf\t007\t1\nf\tb\t1\ng\tc\t2\n",
        "f 007 0 0 1 -9\nf b 0 0 0 -9\ng c 0 0 2 -9\n",
        "line,y\n007,1\nb,2\nc,3\n",
        "007 1.5\nb 2.5\nc 3\n",
    ],
)
def test_lists_of_ids(write, content):
    assert list(read_ids(write(content)).ids) == ["007", "b", "c"]
