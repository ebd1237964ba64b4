"""Statistics by domain, top cuts, contacts and grade shells."""

import numpy as np
import pytest
from drilled import vertical_holes
from synthetic import Notes

import variolith as v
from variolith.core.reports.domain_statistics import statistics_report

POINTS, HOLE = vertical_holes(40, 60)
DEPTH = 1000 - POINTS[:, 2]
ORE = np.abs(DEPTH - 30) < 6
NOISE = np.random.default_rng(0).normal(size=len(POINTS))
GRADES = np.where(ORE, 6, 0.05) * np.exp(0.6 * NOISE)


def test_the_table_and_the_contact_plot_are_those_of_the_samples():
    lengths, values = 1 + HOLE % 2, np.where(DEPTH < 10, np.nan, GRADES)
    made = v.domain_statistics(POINTS, values, np.where(ORE, "MS", None), lengths=lengths)
    table, (contact,) = made.to_frame().set_index("domain"), made.contacts
    assert table.loc["MS", "mean"] == pytest.approx(np.average(GRADES[ORE], weights=lengths[ORE]))
    declustered = v.decluster(POINTS[ORE], GRADES[ORE], lengths=lengths[ORE]).mean
    assert table.loc["MS", "declustered_mean"] == pytest.approx(declustered)
    assert table.loc["unlogged", "unassayed"] == pytest.approx(10 / 48)
    assert contact.means[7] == pytest.approx(GRADES[np.abs(DEPTH - 30) == 5.5].mean(), rel=0.05)
    assert contact.means[8] == pytest.approx(GRADES[np.abs(DEPTH - 30) == 6.5].mean(), rel=0.05)
    assert "Contact plots" in statistics_report("Zn", made).html()


def test_a_top_cut_is_suggested_for_outliers_alone():
    labels = np.where(ORE, "ore", "waste")
    assert np.isnan(v.domain_statistics(POINTS, GRADES, labels).table["top_cut"]).all()
    spiked = GRADES.copy()
    spiked[np.flatnonzero(ORE)[[5, 200, 333]]] = 300, 500, 900
    made = v.domain_statistics(POINTS, spiked, labels)
    cut, weights = made.table["top_cut"][0], made.weights[ORE]
    assert np.quantile(GRADES[ORE], 0.99) < cut < 100 and made.table["samples_cut"][0] <= 4
    removed = 1 - weights @ np.minimum(spiked[ORE], cut) / (weights @ spiked[ORE])
    assert made.table["metal_removed"][0] == pytest.approx(removed)
    assert f"top cut (CAP) of {cut:g} in ore" in str(statistics_report("Au", made).verdict)


def test_a_shell_parts_two_populations_and_keeps_short_dilution():
    values = np.where(np.abs(DEPTH - 30) > 12, np.nan, GRADES)
    values[DEPTH == 29.5], values[DEPTH == 30.5] = 0.01, np.nan
    made = v.domain_statistics(POINTS, values)
    assert 0.2 < made.shell_grade < 1.5 and np.mean((made.labels == "mineralized") == ORE) > 0.995


@pytest.mark.parametrize("spread", [0.4, 1.2])
def test_where_only_ore_was_assayed_it_is_all_inside(spread):
    values = np.where(ORE, np.exp(spread * NOISE), np.nan)
    assert ((v.domain_statistics(POINTS, values).labels == "mineralized") == ORE).all()


def test_lost_core_is_like_its_neighbours_unless_it_looked_barren():
    lost = (HOLE == 0) & (np.abs(DEPTH - 30) < 4)
    for barren in (True, False):
        made = v.domain_statistics(POINTS, np.where(lost, np.nan, GRADES), barren=barren)
        assert set(made.labels[lost]) == {"waste" if barren else "mineralized"}


def test_groups_unlogged_core_and_bad_input():
    labels, notes = np.where(ORE, np.where(HOLE % 2, "MS", "SM"), ""), Notes()
    made = v.domain_statistics(
        POINTS, GRADES, labels, classes="ore = MS + SM", shell_grade=1, progress=notes
    )
    assert made.legend.names == ("ore", "unlogged") and "is unused" in notes
    for values, more, message in (
        (GRADES, {"shell_grade": 999}, "or none"),
        (HOLE * 0, {}, "constant"),
    ):
        with pytest.raises(v.VariolithError, match=message):
            v.domain_statistics(POINTS, values, **more)
