"""Variogram models, their text, experimental variograms and fitting."""

import numpy as np
import pytest
from host import columns_of, point_layer, text_of
from synthetic import Notes, csv_columns, gaussian_samples, xy

from variolith.core.covariance.shapes import SHAPES
from variolith.core.errors import VariolithError
from variolith.core.variogram import Structure, VariogramModel, parse_model
from variolith.core.variogram.experimental import experimental_variogram
from variolith.core.variogram.fitting import fit_variogram


def random_structure(random):
    ranges = np.sort(10 ** random.uniform(-3, 5, 3))[::-1]
    angles = random.uniform([0, -90, -90], [360, 90, 90]) * random.integers(0, 2, 3)
    return Structure(str(random.choice(SHAPES)), random.lognormal(0, 5), *ranges, *angles)


def test_text():
    text = "0.45 nug + 0.3 sph(34, 16, az=157) + 0.25 exp(122)"
    terms = Structure("sph", 0.3, 34, 16, 16, 157), Structure("exp", 0.25, 122, 122, 122)
    assert parse_model(text) == VariogramModel(0.45, terms) and str(parse_model(text)) == text
    assert parse_model(
        ".45Nugget+3e-1 * SPH (34,16,azimuth = 157)+0.25 exp(1.22e+2);"
    ) == parse_model(text)


def test_any_model_survives_its_text():
    random = np.random.default_rng(0)
    for _ in range(300):
        structures = tuple(random_structure(random) for _ in range(random.integers(0, 4)))
        model = VariogramModel(random.random(), structures).rounded()
        assert parse_model(str(model)) == model


def test_damaged_text_is_read_or_refused_but_never_crashes():
    random = np.random.default_rng(0)
    pieces = [*"0 9.,;+-()=e²\n", "", "az", "nug", "1e999", "dip=1,", "nan"]
    for _ in range(3000):
        text = list("0.4 nug + 0.3 sph(34, 16, 3, az=157, dip=-4, rake=2) + 2 gau(12)")
        for place in random.integers(0, len(text), random.integers(1, 4)):
            text[place] = pieces[random.integers(len(pieces))]
        try:
            assert np.isfinite(parse_model("".join(text)).covariance(np.ones((1, 3))))
        except VariolithError as error:
            assert "`model" in str(error)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.2 nug + 1 shp(10)", "character 13, 'shp.*expected one of nug, sph"),
        ("1 sph(10", "its end: expected a comma or a closing bracket"),
        ("1 sph(0)", "character 7.*range must be positive"),
        ("-1 sph(5)", "character 1.*not be negative"),
        ("0,5 sph(5)", "decimals with a point"),
        ("1 sph(5) 2 exp(3)", r"character 10.*expected \+"),
        ("1 sph(5, az=1, az=2)", "expected one of dip, rake"),
        ("0 nug", "every contribution is zero"),
        ("1 nug; 2 nug", "holds 2 models"),
        ("1 nug of z^2", "between 0.01 and 1"),
        ("1 nug of log(y)", "expected log"),
        ("1 nug on x1", "such as sqrt"),
        ("1 nug with doubt", "such as doubt"),
    ],
)
def test_malformed_text_says_where(text, message):
    with pytest.raises(VariolithError, match=message):
        parse_model(text)


@pytest.mark.parametrize(
    "more",
    ["of z^0.35", "of log(z)", "of log(z + 0.05) on sqrt(x1), sqrt(x3)", "with doubt(0.4, 0)"],
)
def test_what_follows_the_terms_is_read_back(more):
    text = f"0.1 nug + 2 mat(30, 10, az=20) {more}"
    assert str(parse_model(text)) == str(parse_model(text).rounded()) == text


def test_ranges_are_practical_ranges():
    at = [parse_model(f"1 {shape}(10)").variogram([[10, 0], [5, 0]]) for shape in SHAPES]
    expected = [[1, 0.6875], 1 - np.exp([-3, -1.5]), 1 - np.exp([-3, -0.75]), [1, 0.759765625]]
    matern = 1 - np.array([5.75, 3.375]) * np.exp([-4.75, -2.375])
    assert np.allclose(at, [*expected, matern])


def test_three_angles_follow_gslib():
    """From gstat 2.1's variogramLine, whose vgm(anis=c(35, 25, 40, 0.5, 0.2)) is GSLIB's."""
    lags = 4 * np.array([[3, 0, 0], [0, 3, 0], [0, 0, 3], [1, 2, 2], [-2, 1, 2], [2, -2, 1]])
    gstat = [0.831043882942, 1.121032002608, 1.240416418915, 0.477502904120, 0.698694187331,
             1.464185818671]  # fmt: skip
    model = parse_model("2 sph(100, 50, 20, az=35, dip=25, rake=40)")
    assert model.variogram(lags) == pytest.approx(gstat, abs=1e-11)
    eastward_and_down = parse_model("1 sph(9, 1, az=90, dip=-30)").structures[0].axes()[0]
    assert eastward_and_down == pytest.approx([np.sqrt(3) / 2, 0, -0.5])


def test_a_metric_gives_back_its_structure():
    random = np.random.default_rng(1)
    for _ in range(100):
        turn = Structure(
            "sph", 1, *random.uniform(1, 30, 3), *random.uniform(-180, 180, 3)
        ).reduction()
        found = Structure.from_metric("sph", 1, turn.T @ turn).reduction()
        assert np.allclose(found.T @ found, turn.T @ turn)


def test_experimental_variogram_equals_gstat(data):
    jura = csv_columns(data("samples/jura_pred.csv"))
    gstat = csv_columns(data("reference/jura_gstat_variogram.csv"))
    curves = experimental_variogram(xy(jura), jura["Co"], 0.20005, 10, [0, 45, 90, 135])
    for ours, theirs in (("pairs", "np"), ("distance", "dist"), ("gamma", "gamma")):
        found = np.concatenate([getattr(curve, ours) for curve in curves])
        assert np.abs(found - gstat[theirs]).max() < 1e-8


def test_experimental_variogram_equals_all_pairs():
    points, values = gaussian_samples("1 exp(30)", 300, 0, dimensions=3)
    every, vertical = experimental_variogram(points, values, 4, 8)
    i, j = np.triu_indices(300, 1)
    lag = np.ceil(np.linalg.norm(points[i] - points[j], axis=1) / 4)
    gamma = [np.mean((values[i] - values[j])[lag == k] ** 2) / 2 for k in range(1, 9)]
    assert every.gamma == pytest.approx(gamma)
    assert vertical.gamma[0] == pytest.approx(np.mean(np.diff(values.reshape(10, 30)) ** 2) / 2)


def fits(model, count, seeds, dimensions=2):
    return [
        fit_variogram(*gaussian_samples(model, count, s, dimensions)).model for s in range(seeds)
    ]


def test_isotropic_data_get_an_isotropic_model_near_the_truth():
    found = fits("0.2 nug + 0.8 sph(25)", 500, 10)
    assert sum(each.dominant.major != each.dominant.minor for each in found) <= 1
    lags = np.array([[2.0, 0], [0, 8], [18, 0]])
    truth = parse_model("0.2 nug + 0.8 sph(25)").variogram(lags)
    assert np.mean([each.variogram(lags) for each in found], axis=0) == pytest.approx(
        truth, rel=0.1
    )


@pytest.mark.parametrize("azimuth", [0, 60, 125])
def test_anisotropy_is_found(azimuth):
    for each in fits(f"0.05 nug + 1 sph(45, 12, az={azimuth})", 600, 3):
        assert abs((each.dominant.azimuth - azimuth + 90) % 180 - 90) < 12
        assert 2 < each.dominant.major / each.dominant.minor < 7


def test_layering_is_found_in_drillholes():
    flat = fits("0.1 nug + 1 sph(50, 50, 6)", 1200, 1, 3)[0].dominant
    assert flat.major / flat.vertical > 4 and not flat.dip
    model = "0.1 nug + 1 sph(60, 60, 8, az=90, dip=-25)"
    normals = [each.dominant.axes()[2] for each in (parse_model(model), *fits(model, 1500, 1, 3))]
    assert abs(normals[0] @ normals[1]) > np.cos(np.radians(10))


def test_the_fit_does_not_depend_on_units():
    points, values = gaussian_samples("0.1 nug + 1 exp(30)", 200, 0)
    small = fit_variogram(points, values).model
    large = fit_variogram(points * 1000 + 4e6, values * 1e-6 + 3).model
    assert large.sill == pytest.approx(small.sill * 1e-12, rel=0.01)
    assert large.dominant.major == pytest.approx(small.dominant.major * 1000, rel=0.01)


@pytest.mark.parametrize("count", [2, 3, 9, 10, 14])
def test_very_few_samples_give_a_model_and_a_warning(count):
    notes = Notes()
    assert fit_variogram(*gaussian_samples("1 sph(50)", count, 0), progress=notes).model.sill > 0
    assert "too few" in notes or "rough guess" in notes


def test_the_algorithm(run):
    points, values = gaussian_samples("1 exp(30)", 200, 0)
    samples = {"POINTS": point_layer(points, v=values), "FIELD": "v"}
    made = run("variogram", **samples, LAG=5, LAG_COUNT=4, AZIMUTHS="0, 90", REPORT=...)
    table, curves = (
        columns_of(made["OUTPUT"]),
        experimental_variogram(points, values, 5, 4, [0, 90]),
    )
    assert table["azimuth"] == [0] * 4 + [90] * 4
    assert table["gamma"] == pytest.approx([*curves[0].gamma, *curves[1].gamma])
    assert made["FITTED_MODEL"] == str(fit_variogram(points, values).model)
    assert made["FITTED_MODEL"] in text_of(made["REPORT"])
    assert (
        len(columns_of(run("variogram", **samples, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"])["gamma"])
        == 15
    )
    run.refuses("variogram", "Increase 'Lag width'", **samples, LAG=1e-9)


def test_a_models_clauses_keep_their_released_names():
    from dataclasses import replace

    model = parse_model("1 sph(9) of z^0.5 on sqrt(x2) with doubt(0.2, 0.5)")
    assert (model.of.exponent, model.roots, model.doubt) == (0.5, (2,), (0.2, 0.5))
    assert type(model)(0.0, model.structures, model.of, model.roots, model.doubt) == model
    assert str(replace(model, nugget=2, of=None, doubt=(0, 0))) == "2 nug + 1 sph(9) on sqrt(x2)"
