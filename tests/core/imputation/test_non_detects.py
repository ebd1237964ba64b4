"""Values under a detection limit in kriging, local distributions and simulation."""

import numpy as np
import pytest
from host import NORTH, WEST, bands, point_layer
from scipy import special
from synthetic import Notes, smooth_field

import variolith as v
from variolith.core.imputation.non_detects import Measured

GRID = v.Grid(50, 50, west=0, north=100, dx=2, dy=2)
TRUTH = np.exp(0.6 * smooth_field((50, 50), 2.5, 0) + 0.25 * smooth_field((50, 50), 0, 1)).ravel()
CELLS = np.random.default_rng(0).permutation(2500)[:900]
POINTS, (LIMIT, DETECTION) = GRID.centres(CELLS), np.quantile(TRUTH, [0.42, 0.62]).round(3)
TEXT = [f"<{DETECTION}" if z < DETECTION else f"{z:.4f}" for z in TRUTH[CELLS]]
RISKS = {
    "kriging": lambda **k: v.krige(
        POINTS, TEXT, GRID, transform="automatic", limit=LIMIT, **k
    ).exceedance,
    "distributions": lambda **k: v.local_distributions(
        POINTS, TEXT, GRID, limit=LIMIT, **k
    ).exceedance,
    "simulation": lambda **k: np.mean(
        np.array(list(v.simulate_values(POINTS, TEXT, GRID, realizations=20, **k).output()))
        > LIMIT,
        0,
    ),
}


@pytest.mark.parametrize("method", RISKS)
def test_a_limit_under_the_detection_limit_gets_the_true_share_and_its_places(method):
    """With half the detection limit for each, the share would be 0.38."""
    risk = RISKS[method](progress=(notes := Notes())).ravel()
    assert risk.mean() == pytest.approx(0.58, abs=0.08)
    hidden = TRUTH < DETECTION
    assert np.corrcoef(risk[hidden], TRUTH[hidden] > LIMIT)[0, 1] > 0.35
    assert ("lies under the detection limit of" in notes) == (method != "simulation")


@pytest.mark.parametrize("step", [0.0, 0.25])
def test_draws_keep_their_bounds_and_a_lognormal_tail_despite_rounding(step):
    truth = np.exp(special.ndtri((np.random.default_rng(0).permutation(900) + 0.5) / 900))
    read = np.round(truth / step) * step if step else truth
    below, above = np.where(read < 1, 1, np.nan), np.where(read > 9, 9, np.nan)
    drawn = Measured.of(read, below, above).drawn(POINTS, 1, v.Progress()).values
    assert drawn[read < 1].max() <= 1 and drawn[read > 9].min() >= 9
    assert np.median(drawn[read < 1]) == pytest.approx(np.median(truth[read < 1]), rel=0.1)
    assert (read[(read >= 1) & (read <= 9)] == drawn[np.isnan(np.fmin(below, above))].T).all()


def test_a_non_detect_stays_uncertain_and_a_measurement_does_not():
    made, censored = v.krige(POINTS, TEXT, POINTS, transform="automatic"), TRUTH[CELLS] < DETECTION
    assert made.variance[censored].min() > 1e-4 > made.variance[~censored].max()
    assert made.estimate[censored].max() < DETECTION


def test_too_few_measured_values_are_halved_with_a_warning():
    notes, text = Notes(), ["<2"] * 40 + [str(k + 2) for k in range(10)]
    made = v.krige(POINTS[:50], text, POINTS[:1], progress=notes)
    assert made.estimate == pytest.approx(1) and "counts as half of it" in notes


def test_the_toolbox_reads_negative_limits_for_every_method(run):
    coded = np.where(TRUTH[CELLS] < 1, -1.0, TRUTH[CELLS])[:300]
    places = np.add(POINTS[:300], (WEST, NORTH))
    samples = point_layer(
        places, As=coded, Cu=TRUTH[CELLS[:300]] + places[:, 0] % 0.3, side=np.arange(300) % 2
    )
    given = {"POINTS": samples, "CELL_SIZE": 5}
    for name, more in (
        ("kriging", {"TRANSFORM": 1}),
        ("kriging", {"DOMAIN_FIELD": "side"}),
        ("localdistributions", {}),
        ("gaussiansimulate", {}),
        ("gaussiansimulate", {"DOMAIN_FIELD": "side"}),
    ):
        found = bands(run(name, **given, FIELD="As", **more)["OUTPUT"])
        assert "Each is drawn beyond its limit" in run.log and "counts as half" not in run.log
        assert found.mean() == pytest.approx(TRUTH.mean(), rel=0.1) and np.mean(found == 0.5) == 0
    made = run("multivariatesimulate", **given, FIELDS=["As", "Cu"], OUTPUT=str(run.folder / "m"))
    first, second = map(bands, made["RASTERS"])
    assert np.corrcoef(first[first < 1], second[first < 1])[0, 1] > 0.4
