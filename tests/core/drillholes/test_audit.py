"""The audit: each slip is named in its hole, and a sound database draws nothing."""

import numpy as np
import pytest
from host import columns_of, text_of
from synthetic import Notes

from variolith import Drillholes, IntervalTable, Surveys, sample_holes

HOLES, STATIONS, ASSAYS = 14, 5, 60


class Database:
    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.names = np.array([f"H{k}" for k in range(HOLES)])
        self.collars = np.column_stack([random.uniform(0, 500, (HOLES, 2)), np.full(HOLES, 300)])
        self.at = np.tile(np.arange(STATIONS) * 30.0, (HOLES, 1))
        drift = random.normal(0, 1.5, (2, HOLES, STATIONS)).cumsum(axis=2)
        self.azimuths = (random.uniform(0, 360, (HOLES, 1)) + drift[0]) % 360
        self.dips = random.uniform(-65, -45, (HOLES, 1)) + drift[1]
        levels = random.normal(-1.5, 0.8, (HOLES, 1))
        self.grades = np.exp(levels + random.normal(0, 0.8, (HOLES, ASSAYS))).round(3)
        self.hole, self.station = random.integers(1, HOLES), random.integers(STATIONS)

    def sampled(self):
        notes, start = Notes(), np.tile(2.0 * np.arange(ASSAYS), HOLES)
        angles = (each.ravel() for each in (self.at, self.azimuths, self.dips))
        surveys = Surveys(self.names.repeat(STATIONS), *angles)
        holes = Drillholes(self.names, self.collars, surveys, progress=notes, depths=[120] * HOLES)
        assays = IntervalTable(
            self.names.repeat(ASSAYS), start, start + 2, {"Zn_pct": self.grades.ravel()}
        )
        made = sample_holes(holes, assays, progress=notes)
        return [(each.hole, each.check.name) for each in made.findings], holes.midpoints(
            made.intervals
        )


def reversed_azimuth(d):
    d.azimuths[d.hole, d.station] = (d.azimuths[d.hole, d.station] + 180) % 360


def lost_digit(d):
    d.dips[d.hole, d.station] /= 10


def blank_survey(d):
    d.azimuths[d.hole, d.station] = d.dips[d.hole, d.station] = 0


def extra_digit(d):
    d.azimuths[d.hole, d.station] += 900


def deep_survey(d):
    d.at[d.hole, -1] *= 10


def copied_collar(d):
    for table in (d.collars, d.azimuths, d.dips):
        table[d.hole] = table[0]


def impossible_grade(d):
    d.grades[d.hole, 7] = 4500


def copied_assays(d):
    d.grades[d.hole, 20:35] = d.grades[0, 5:20]


def in_ppm(d):
    d.grades[d.hole] *= 10_000


def as_fractions_of_a_thousandth(d):
    d.grades[d.hole] /= 10_000


SLIPS = {
    reversed_azimuth: "wrong survey",
    lost_digit: "wrong survey",
    blank_survey: "wrong survey",
    extra_digit: "impossible angle",
    deep_survey: "survey too deep",
    copied_collar: "copied collar",
    impossible_grade: "impossible grade",
    copied_assays: "copied assays",
    in_ppm: "another unit",
    as_fractions_of_a_thousandth: "another unit",
}


@pytest.mark.parametrize("slip", SLIPS, ids=lambda slip: slip.__name__)
def test_a_slip_is_named_in_its_hole_and_nowhere_else(slip):
    for seed in range(12):
        database = Database(seed)
        clean, places = database.sampled()
        slip(database)
        found, moved = database.sampled()
        assert not clean and found == [(f"H{database.hole}", SLIPS[slip])], seed
        if SLIPS[slip] in ("wrong survey", "impossible angle"):
            assert np.abs(moved - places).max() < 2


def test_two_stations_that_disagree_are_both_kept():
    notes = Notes()
    holes = Drillholes(
        ["A"], [(0, 0, 0)], Surveys(["A"] * 2, [0, 30], [90, 270], [60, 60]), progress=notes
    )
    assert "A (60° between 0 and 30)" in notes and holes.findings[0].check.name == "sharp bend"


def test_a_steered_well_is_sound():
    depths = np.arange(0.0, 600, 30)
    surveys = Surveys(["A"] * 20, depths, np.full(20, 40), np.minimum(depths * 0.3, 90), True)
    assert not Drillholes(["A"], [(0, 0, 0)], surveys).findings


def test_the_collars_direction_is_the_station_at_zero():
    def toe(*planned):
        start = Surveys(["A"], [0], *planned) if planned else None
        holes = Drillholes(["A"], [(0, 0, 0)], Surveys(["A"], [20], [100], [55]), start)
        return holes.offsets(0, np.array([20.0]))

    both = Drillholes(["A"], [(0, 0, 0)], Surveys(["A"] * 2, [0, 20], [90, 100], [60, 55]))
    assert np.array_equal(toe([90], [60]), both.offsets(0, np.array([20.0])))
    assert np.array_equal(toe([0], [90]), toe())  # A placeholder, from which no rod gets there.


@pytest.mark.parametrize(
    ("site", "checks"),
    [
        ("tom", {"drilled from underground", "wedge repeats its parent"}),
        ("copper_creek", {"drilled from underground", "overlap", "re-split"}),
        ("babbitt", {"wedge repeats its parent"}),
    ],
)
def test_real_databases_draw_no_false_alarm(run, data, site, checks):
    parts = {"COLLARS": "collar", "SURVEYS": "survey", "INTERVALS": "assay"}
    tables = {key: data(f"drillholes/{site}_{part}.csv") for key, part in parts.items()}
    made = run("drillholesamples", **tables, OUTPUT="TEMPORARY_OUTPUT", FINDINGS=..., REPORT=...)
    assert set(columns_of(made["FINDINGS"])["check"]) == checks
    assert all("no row" in each or "overlap" in each for each in run.log.warnings)
    assert ("nothing to correct" in text_of(made["REPORT"])) == ("overlap" not in checks)
