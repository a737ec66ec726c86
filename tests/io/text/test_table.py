import numpy as np
import pytest

from mmr2.errors import InputError
from mmr2.io import ReadOptions, read_table
from mmr2.io.chromosomes import natural_order


def test_numbers_are_exact(tmp_path):
    values = np.random.default_rng(0).normal(size=(500, 4))
    np.savetxt(tmp_path / "scores", values)
    table = read_table(tmp_path / "scores")
    assert not table.has_header
    assert list(table.data) == ["V1", "V2", "V3", "V4"]
    np.testing.assert_array_equal(table.data, values)


def test_text_columns_and_lines(write):
    table = read_table(write("ID,sire,w\n007,0,1\n\n008,007,TRUE\n"), text_columns=["id", 1, "absent"])
    assert table.data[["ID", "sire"]].to_numpy().tolist() == [["007", "0"], ["008", "007"]]
    assert table.lines.tolist() == [2, 4]
    assert "line 4" in table.problems["w"]


def test_header_can_be_forced(write):
    assert list(read_table(write("1 2\n3 4\n"), header=True).data) == ["1", "2"]


@pytest.mark.parametrize("options", [{"decimal": ";"}, {"separator": "ab"}, {"ploidy": 0}, {"encoding": "x"}])
def test_bad_options_name_their_flag(options):
    with pytest.raises(InputError, match=f"--{next(iter(options))}"):
        ReadOptions(**options)


@pytest.mark.parametrize(
    "order",
    [
        ["0", "1", "2", "10", "X", "Y", "MT", "scaffold_9", "scaffold_10", "Un"],
        ["1A", "1B", "2A", "10A"],
        ["chr1H", "chr2H", "Chr03H", "chr10H", "chrUn"],
        ["I", "II", "IV", "V", "IX", "X", "XI"],
        [f"scaffold{number}" for number in range(3000)],
    ],
)
def test_chromosomes_in_natural_order(order):
    assert natural_order(order[::-1] * 2) == order
