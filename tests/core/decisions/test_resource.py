"""Totals with other metals, densities and domains; confidence; and block tables. By brute force."""

import itertools

import numpy as np
import pytest
from synthetic import Notes, smooth_field, weibull

import variolith as v
from variolith.core.decisions.units import grade_unit, prefixed, rounded
from variolith.core.reports.confidence import confidence_report
from variolith.core.reports.tonnage import tonnage_report

GRID = v.Grid(9, 8, 0, 80, 10, 10).with_levels(0, 5, 6)
RANDOM = np.random.default_rng(0)
ZN, AG = RANDOM.lognormal(1, 1, (2, 10, *GRID.shape))
ZN[:, 0, :2] = np.nan
DENSITY = 2.6 + ZN / 100
ROCK = RANDOM.integers(1, 3, ZN.shape)
FILL = RANDOM.uniform(0.2, 1, GRID.shape)


def test_totals_by_domain_with_densities_and_other_metals():
    west = np.indices(GRID.shape[1:])[1] < 4
    made = v.grade_tonnage(
        ZN, GRID, [2, 5], fill=FILL, regions={"west": west, "east": ~west}, domains=ROCK,
        densities=DENSITY, other_grades={"Ag_ppm": AG}, grade_unit="%",
    )  # fmt: skip
    rows = made.to_frame().iterrows()
    for region, code, cutoff in itertools.product((west, ~west), (0, 1, 2), (2, 5)):
        counted = region & (cutoff <= ZN) & ((code == ROCK) | (code == 0))
        mass = np.where(counted, 500 * FILL * DENSITY, 0)
        tonnes, zinc, silver = (np.nansum(mass * each, axis=(1, 2, 3)) for each in (1, ZN, AG))
        expected = {
            "tonnes_mean": tonnes.mean(),
            "tonnes_p10": float(weibull(tonnes, 0.1)),
            "volume_mean": np.sum(counted * 500 * FILL) / 10,
            "grade_mean": np.mean(zinc / tonnes),
            "contained_mean": zinc.mean() / 100,
            "Ag_ppm_grade_mean": np.mean(silver / tonnes),
            "Ag_ppm_contained_mean": silver.mean() / 31.1034768,
        }
        row = next(rows)[1]
        assert row[list(expected)].to_dict() == pytest.approx(expected)
        assert (row["domain"], row["Ag_ppm_contained_unit"]) == (str(code or "all"), "oz")
    text = tonnage_report(made, "").html()
    assert all(each in text for each in ("Tonnes, kt", "Grade, %", "Ag_ppm, g/t", "metal, koz"))


def test_one_estimate_in_many_domains_gaps_and_other_grids():
    notes, holed = Notes(), np.where(ROCK[0] == 1, np.nan, 3.0)
    made = v.grade_tonnage(ZN[:1], GRID, [0], domains=ROCK, densities=holed, progress=notes)
    assert made.tonnes.shape == (10, 3, 1) and "has gaps, which take 2.7" in notes
    assert made.tonnes[0, 0, 0] == pytest.approx(
        500 * np.nan_to_num(holed, nan=2.7)[ZN[0] > 0].sum()
    )
    v.grade_tonnage(ZN, GRID, [0], other_grades={"ag": AG[:3]}, progress=notes)
    assert "paired in turn" in notes
    shifted = v.Realizations.of(AG, GRID.with_levels(1, 5, 6))
    with pytest.raises(v.VariolithError, match=r"'ag'.* is on another grid"):
        v.grade_tonnage(ZN, GRID, other_grades={"ag": shifted})
    with pytest.raises(v.VariolithError, match="must be in t/m³"):
        v.grade_tonnage(ZN, GRID, densities=1000 * DENSITY)


@pytest.mark.parametrize(
    ("name", "unit"),
    {
        "Zn_pct": "% t", "Cu (%)": "% t", "Au_ppm": "g/t oz", "AU_GPT": "g/t oz",
        "Ag g/t": "g/t oz",
        "Mo_ppm": "ppm t", "Au_ppb": "ppb oz", "U3O8ppm": "ppm t", "zinc": " ", "length": " ",
    }.items(),
)  # fmt: skip
def test_units_are_read_from_names(name, unit):
    assert "{0.symbol} {0.metal}".format(grade_unit("", name)) == unit


def test_amounts_have_few_digits():
    assert [prefixed(t, "t") for t in (900, 4.5e6, 3e9)] == [(1, "t"), (1e6, "Mt"), (1e6, "Mt")]
    assert [rounded(each) for each in (4.5, 99.97, 12345, 0.01234)] == [
        "4.50",
        "100",
        "12,300",
        "0.0123",
    ]


def test_default_cutoffs_reach_a_small_body_in_much_waste():
    grades = np.full((3, 1, 100, 100), 0.01)
    grades[..., :5, :10] = 8
    assert v.grade_tonnage(grades).cutoffs.max() >= 6


def test_confidence_follows_the_spread_over_a_production_volume():
    """Each cell has a spread of s, so n of them are within 15 % in 90 % if 1.645 s / √n < 0.15."""
    grid = v.Grid(90, 30, 0, 30, 1, 1)
    spread = np.repeat([0.3, 0.7, 1.8], 30)
    grades = 1 + spread * np.random.default_rng(0).normal(size=(200, 1, 30, 90))
    made = v.classify_blocks(v.Realizations.of(grades, grid), production=100)
    for code, columns in enumerate((slice(6, 24), slice(36, 54), slice(66, 84)), 1):
        assert np.mean(made.classes[0, 6:-6, columns] == code) > 0.95
    assert made.sides == pytest.approx((5, 10), rel=0.1)
    assert "competent person" in confidence_report(made).html()


def test_a_thin_body_gets_a_box_that_holds_its_production_and_waste_no_class():
    grades = np.full((20, 11, 60, 60), 0.1)
    grades[:, 5] = 5 + np.random.default_rng(0).normal(size=(20, 60, 60)) / 9
    made = v.classify_blocks(grades, 1, production=2.7 * 100)
    assert made.sides[1] == pytest.approx(10, rel=0.1)
    assert (made.classes[5] == 1).all() and (made.classes[0] == 4).all()
    for given, cutoff, message in ((grades[:1], 1, "spread between"), (grades, 99, "No cell")):
        with pytest.raises(v.VariolithError, match=message):
            v.classify_blocks(given, cutoff)


def test_a_block_table_has_the_tonnes_of_its_raster():
    zinc, silver = (v.block_model(v.Realizations.of(each, GRID), (2, 3, 4)) for each in (ZN, AG))
    made = v.block_table({"Zn %": zinc, "Ag": silver}, cutoff=4.5, each_realization=True)
    table = made.to_frame()
    tonnes = 2.7 * table.dx * table.dy * table.dz * table.fill
    totals = v.grade_tonnage(zinc, cutoffs=[4.5], other_grades={"Ag": silver})
    mined = tonnes * table.Zn_pct_share
    assert mined.sum() == pytest.approx(totals.tonnes.mean())
    assert (mined * table.Ag_above).sum() == pytest.approx(totals.others["Ag"].product.mean())
    assert tonnes[table.Zn_pct_3 >= 4.5].sum() == pytest.approx(totals.tonnes[2].item())
    assert table[["x", "y", "z"]].iloc[:2].to_numpy().tolist() == [[10, 5, 10], [30, 5, 10]]


def test_a_block_table_of_classes_and_of_other_grids():
    rocks = v.Realizations.of(ROCK, GRID, legend=v.Legend.of([1, 2], ["ore", "waste"]))
    table = v.block_table({"rock": rocks}).to_frame()
    assert table.rock_ore.sum() == pytest.approx(np.sum(ROCK == 1) / 10)
    assert ((table.rock_name == "ore") == (table.rock_ore >= 0.5)).all()
    with pytest.raises(v.VariolithError, match="another grid"):
        v.block_table([rocks, v.block_model(rocks)])


def test_a_statement_adds_up_by_domain_and_by_confidence():
    grades = np.exp([smooth_field(GRID.shape, 1, seed) for seed in range(10)])
    made = v.resource_statement(v.Realizations.of(grades, GRID), [0.5, 1, 2], domains=ROCK)
    tonnes = 1350 * np.sum(grades >= 1) / 10
    assert made.totals.tonnes[:, 1:, made.row].sum() / 10 == pytest.approx(tonnes)
    assert made.by_confidence.tonnes[:, 1:4].sum() / 10 == pytest.approx(tonnes)


def test_ore_that_is_scattered_through_waste_draws_a_warning():
    for share, told in ((0.001, False), (0.02, True)):
        rock, notes = np.where(np.random.default_rng(1).random(ZN.shape) < 0.1, 1, 2), Notes()
        stray = np.random.default_rng(2).random(ZN.shape) < share
        grades = np.where((rock == 1) | stray, 6.5, 0.05)
        v.grade_tonnage(grades, GRID, [0, 2], domains=rock, progress=notes)
        assert ("lies in '2', whose mean grade is far lower" in notes) == told
