"""Numbers stored as text."""

import numpy as np
import pytest
from synthetic import Notes

from variolith.core.errors import VariolithError
from variolith.core.tables.numbers import parse_numbers, read_measurements, typed
from variolith.core.tables.numerals import number_list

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


@pytest.mark.parametrize(
    ("text", "numbers", "doubtful"),
    [
        ("0,5; 1,5", [0.5, 1.5], False),
        ("0.5,1.5", [0.5, 1.5], False),
        ("1, 2,5;3", [1, 2.5, 3], False),
        ("1,2,3", [1, 2, 3], False),
        ("-99,-999", [-99, -999], False),
        ("[0.1 2e1]", [0.1, 20], False),
        ("0,5 1,5", [0.5, 1.5], True),
        ("-99,9", [-99.9], True),
        ("0,05", [0.05], True),
        ("10,20", [10, 20], True),
        ("-9999,0", [-9999, 0], True),
        ("1,500; 2,500", [1.5, 2.5], True),
    ],
)
def test_lists_are_read_as_they_were_typed(text, numbers, doubtful):
    notes = Notes()
    assert number_list(text, "CUTOFFS", notes) == numbers
    assert ("is read as" in notes) == doubtful


@pytest.mark.parametrize("seed", range(10))
def test_any_number_is_read_back_in_any_style(seed):
    random = np.random.default_rng(seed)
    values = np.append(random.lognormal(3, 4, 30).round(2), [0.25, 1234.56])
    for group, mark in (("", "."), (",", "."), (".", ","), (" ", ","), ("'", ".")):
        texts = [f"{v:,.2f}".translate({44: group, 46: mark}) for v in values]
        assert np.array_equal(parse_numbers(np.array(texts), "v").values, values)
        assert np.array_equal(typed(texts, "v"), values)
        if not group or mark == ",":
            listed = "; ".join(f"{v:.2f}".replace(".", mark) for v in values)
            assert number_list(listed, "CUTOFFS", Notes()) == values.tolist()


def test_names_that_look_like_numbers_stay_text():
    assert typed(["12E1", "1.10"], "hole").tolist() == ["12E1", "1.10"]
    assert typed(["12E1", "1.10"], "Au").tolist() == [120, 1.1]
    assert typed(["007", "8"], "v").dtype == object and typed(["7", "8"], "hole").dtype.kind == "i"
    assert len(parse_numbers(np.array(["12B", "13B", "1.5%"]), "v").unreadable) == 3
