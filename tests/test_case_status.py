import numpy as np
import pandas as pd
import pytest

from mmr2.case_status import case_status
from mmr2.errors import InputError


@pytest.mark.parametrize(
    ("control", "case"),
    [
        (0, 1),
        (1, 2),
        (-1, 1),
        ("control", "case"),
        ("Unaffected", "Affected"),
        ("N", "Y"),
        ("healthy", "T2D"),
    ],
)
def test_the_case_is_recognised(control, case):
    status = case_status(pd.Series([control, case, None, case], name="y"))
    assert (status.case, status.control) == (str(case), str(control))
    np.testing.assert_array_equal(status.values, [0, 1, np.nan, 1])


def test_capitals_do_not_make_a_third_value():
    assert case_status(pd.Series(["Case", "case", "CONTROL"])).values.tolist() == [1, 1, 0]


@pytest.mark.parametrize("words", [("red", "white"), ("F", "M")])
def test_unknown_words_need_the_case_named(words):
    with pytest.raises(InputError, match="--case"):
        case_status(pd.Series(words))
    assert case_status(pd.Series(words), case=words[0]).values.tolist() == [1, 0]
    assert case_status(pd.Series(words), control=words[0]).values.tolist() == [0, 1]


def test_three_numbers_are_quantitative_unless_two_are_named():
    column = pd.Series([0.0, 1, 2])
    assert case_status(column) is None
    with pytest.raises(InputError, match="3 values"):
        case_status(column, required=True)
    np.testing.assert_array_equal(case_status(column, case="2", control=1).values, [np.nan, 0, 1])


def test_one_value_and_an_absent_case_are_refused():
    with pytest.raises(InputError, match="only the value '1'"):
        case_status(pd.Series([1.0, 1.0]))
    with pytest.raises(InputError, match="--case is '2'"):
        case_status(pd.Series([0.0, 1.0]), case=2)
