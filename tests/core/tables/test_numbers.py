"""Numbers stored as text."""

import numpy as np
import pytest
from synthetic import Notes

from variolith.core.errors import VariolithError
from variolith.core.tables.numbers import parse_numbers, read_measurements

NAN = np.nan


@pytest.mark.parametrize(
    ("texts", "values"),
    [
        (["1.5", " 2 ", "-3e2", "−4", ".5"], [1.5, 2, -300, -4, 0.5]),
        (["1,5", "2,250", "1 234,5"], [1.5, 2.25, 1234.5]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["12.5", "2,000"], [12.5, 2000]),
        (["1.234,5", "7"], [1234.5, 7]),
        (["1,5", "2.5"], [1.5, 2.5]),
        (["1,5", "2.5", "2.125"], [1.5, 2.5, 2.125]),
        (["1,5", "2.125.000"], [1.5, 2125000]),
        (["NA", "n/a", "", None, "1"], [NAN, NAN, NAN, NAN, 1]),
    ],
)
def test_spellings(texts, values):
    numbers = parse_numbers(np.array(texts, object), "v")
    assert np.array_equal(numbers.values, values, equal_nan=True) and not len(numbers.unreadable)


def test_bounds():
    numbers = parse_numbers(np.array(["<0,01", "> 10", "3"]), "v")
    assert np.array_equal(
        [numbers.below, numbers.above, numbers.values],
        [[0.01, NAN, NAN], [NAN, 10, NAN], [NAN, NAN, 3]],
        equal_nan=True,
    )


def test_an_ambiguous_comma_is_not_guessed():
    with pytest.raises(VariolithError, match="'1,234' could mark decimals or thousands"):
        parse_numbers(np.array(["1,234", "900"]), "v")


def test_nor_is_an_ambiguous_point_among_decimal_commas():
    with pytest.raises(VariolithError, match=r"point in '1\.005' could mark decimals or thousands"):
        parse_numbers(np.array(["985,5", "1.005"]), "v")


def test_codes_and_stray_text_are_reported():
    notes = Notes()
    numbers = read_measurements(np.array(["1", "-99", "-999", "lost"]), "v", [-99], notes)
    assert np.array_equal(numbers.values, [1, NAN, -999, NAN], equal_nan=True)
    assert "are -999" in notes and "'lost'" in notes and "are -99." not in notes
    with pytest.raises(VariolithError, match="holds text such as 'clay'"):
        read_measurements(np.array(["clay", "sand", "1"]), "v", [], notes)
