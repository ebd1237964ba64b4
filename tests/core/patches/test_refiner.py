"""Restoring whole shapes, in both simulators."""

import pickle

import numpy as np
import pytest
from scipy import ndimage
from synthetic import Notes, smooth_classes, smooth_field

from variolith import grade_tonnage
from variolith.core.errors import VariolithError
from variolith.core.grid import Grid
from variolith.core.mps import Steering, direct_sampling, simulate_classes
from variolith.core.mps.skeleton import dead_ends
from variolith.core.patches import Library
from variolith.core.patches.honouring import bend_classes
from variolith.core.progress import Progress


def rivers(shape, seed=0):
    """Contours of a smooth field, drawn out along x: lines about five cells wide that never end."""
    field = smooth_field(shape, (7, 16), seed)
    return (
        ndimage.distance_transform_edt(np.abs(np.diff(field > 0, axis=0, prepend=0)) == 0) < 2.5
    )[4:].astype(np.uint8)


IMAGE = rivers((224, 220))
GRID = Grid.of_shape((150, 150))


def simulate(*samples, image=IMAGE, grid=GRID, realizations=4, refine=True, **settings):
    made = simulate_classes(
        image, grid, *samples, realizations=realizations, refine=refine, **settings
    )
    return np.array([each.classes for each in made.realizations]).squeeze(
        axis=1 if grid.nz == 1 else ()
    )


def ends(maps):
    return dead_ends(maps == 1, np.ones(maps.shape, bool))


def lonely(maps):
    """The cells that none of their eight neighbours agrees with."""
    ring = np.ones((1, 3, 3), bool)
    ring[0, 1, 1] = False
    return ~np.any(
        [(maps == k) & ndimage.binary_dilation(maps == k, ring) for k in np.unique(maps)], 0
    )


def test_rivers_run_on_in_the_images_proportion():
    plain, refined, own = simulate(refine=False), simulate(), ends(IMAGE[np.newaxis])
    assert ends(refined) - own <= (ends(plain) - own) / 3
    assert np.abs(refined.mean(axis=(1, 2)) - IMAGE.mean()).max() < 0.02
    assert (refined[0] != refined[1]).mean() > IMAGE.mean()


@pytest.mark.parametrize("count", [60, 400])
def test_samples_are_honoured_and_the_ensemble_stays_honest(count):
    truth = rivers((154, 150), seed=1)
    cells = np.random.default_rng(count).choice(truth.size, count, replace=False)
    samples = GRID.centres(cells), truth.flat[cells]

    def scores(maps):
        p = maps.mean(axis=0)
        spread = np.mean(p * (1 - p)) * 16 / 15
        return np.mean((p - truth) ** 2) - spread / 16, spread

    maps = simulate(*samples, realizations=16)
    assert (maps.reshape(16, -1)[:, cells] == samples[1]).all()
    assert not lonely(maps).reshape(16, -1)[:, cells].any()
    brier, spread = scores(maps)
    assert brier <= 1.05 * scores(simulate(*samples, realizations=16, refine=False))[0]
    assert spread >= 0.8 * brier


def test_a_missed_sample_bends_the_nearest_outline_and_spares_other_samples():
    made = np.zeros((1, 30, 30), np.float32)
    made[0, 10:15] = 1
    drawn, known = made.copy(), np.zeros(made.shape, bool)
    drawn[0, 17, 15], known[0, 17, 15], known[0, 15, 19] = 1, True, True
    bend_classes(made, drawn, known, ~known, np.argwhere(known))
    assert (made[known] == drawn[known]).all()
    assert ndimage.label(made)[1] == 1 and ndimage.label(made == 0)[1] == 2
    assert (made[..., :5] == drawn[..., :5]).all()


def test_the_variance_is_that_of_the_vote_and_lies_on_outlines():
    mask = np.hypot(*np.indices((150, 150)) - 75) < 60
    (made,) = simulate_classes(
        IMAGE, GRID, [[75.5, 75.5], [0.5, 0.5]], [1, 0], mask=mask, refine=True
    ).realizations
    classes, variance = made.classes[0], made.variance[0]
    assert (np.isfinite(variance) == mask).all() and (np.isin(classes, [0, 1]) == mask).all()
    assert variance[74, 75] == 0 and 0 < np.nanmax(variance) <= 0.25
    outline = ndimage.binary_dilation(classes == 1, iterations=2) & ndimage.binary_dilation(
        classes != 1, iterations=2
    )
    assert outline[made.zone[0] == 1].mean() > 0.9


@pytest.mark.parametrize("target", [[0.2, 0.3, 0.5], [0.6, 0.4, 0]])
def test_target_proportions_hold(target):
    maps = simulate(image=smooth_classes((120, 120)), steering=Steering(proportions=target))
    shares = np.array([(maps == code).mean(axis=(1, 2)) for code in (1, 2, 3)]).T
    assert np.abs(shares - target).max() < 0.02
    assert ((shares > 0) == (np.array(target) > 0)).all()


def test_soft_data_pull_as_hard_as_in_a_plain_run_and_zeros_bar_a_class():
    soft = np.tile(np.linspace(0.02, 0.5, 150), (150, 1))
    soft[:30] = 0
    steering = Steering(soft=np.array([1 - soft, soft]))
    plain, refined = (simulate(steering=steering, refine=each) for each in (False, True))
    assert not refined[:, :30].any()
    for side in (np.s_[:, 30:, :75], np.s_[:, 30:, 75:]):
        assert refined[side].mean() == pytest.approx(plain[side].mean(), abs=0.03)


def spread_and_error(field, cells_of, sites=15):
    """Mean squares of a class's share. The sites are windows of one wide field, as the image is."""
    wide, grid, found = (
        1 * (smooth_field((500, 500), 4, field) > 0.5),
        Grid.of_shape((100, 100)),
        [],
    )
    for number, (row, column) in enumerate(list(np.ndindex(3, 5))[:sites]):
        truth, cells = wide[200 + 100 * row :, 100 * column :][:100, :100], cells_of(number)
        given = {"image": wide[:150, :150], "grid": grid, "realizations": 8, "seed": number}
        shares = simulate(grid.centres(cells), truth.flat[cells], **given).mean(axis=(1, 2))
        found.append((shares.var(ddof=1), (shares.mean() - truth.mean()) ** 2))
    return np.mean(found, axis=0)


def test_totals_vary_as_much_as_they_err_and_less_with_more_samples():
    def scattered(count):
        return lambda site: np.random.default_rng(site).choice(10_000, count, replace=False)

    spread, error = spread_and_error(3, scattered(40))
    assert 0.6 < np.sqrt(spread / error) < 1.6
    assert spread_and_error(3, scattered(600), sites=3)[0] < spread / 4


@pytest.mark.parametrize("mapped", [20, 40])
def test_totals_vary_as_much_as_they_err_beside_mapped_ground(mapped):
    spread, error = spread_and_error(8, lambda _: np.flatnonzero(np.arange(10_000) % 100 < mapped))
    assert 0.6 < np.sqrt(spread / error) < 1.6


@pytest.mark.parametrize(
    ("count", "steering", "held"),
    [
        (0, Steering(), True),
        (40, Steering(), False),
        (40, Steering(proportions=[0.8, 0.2]), True),
        (0, Steering(soft=np.tile(np.linspace(0.1, 0.3, 150), (150, 1))), False),
    ],
)
def test_only_totals_that_refining_held_are_called_too_narrow(count, steering, held, tmp_path):
    cells = np.random.default_rng(0).choice(GRID.size, count, replace=False)
    samples = (GRID.centres(cells), rivers((154, 150), 1).flat[cells]) if count else ()
    made = simulate_classes(IMAGE, GRID, *samples, realizations=2, refine=True, steering=steering)
    made.write(tmp_path / "made.tif")
    grade_tonnage(tmp_path / "made.tif", progress=(notes := Notes()))
    assert ("far too narrow" in notes) == held


def test_a_levee_keeps_its_ratio_to_its_channel_while_their_total_varies():
    def with_levees(channels):
        return channels + 2 * (ndimage.binary_dilation(channels, iterations=2) > channels)

    def spreads(maps):
        channel, levee = ((np.array(maps) == code).mean(axis=(1, 2)) for code in (1, 2))
        return np.log(channel + levee).std(), np.log(levee / channel).std()

    sites = [with_levees(rivers((154, 150), seed)) for seed in range(1, 31)]
    cells = np.random.default_rng(0).choice(GRID.size, 40, replace=False)
    samples = GRID.centres(cells), sites[0].flat[cells]
    total, ratio = spreads(simulate(*samples, image=with_levees(IMAGE), realizations=16))
    assert total > spreads(sites)[0] / 2 and ratio < 2 * spreads(sites)[1]


def test_each_part_keeps_its_own_rotation():
    rotation = np.where(np.arange(150) < 75, 0, 90.0) * np.ones((150, 1))
    maps = simulate(steering=Steering(rotation=rotation)).astype(int)

    def elongation(part):
        return np.abs(np.diff(part, axis=1)).mean() / np.abs(np.diff(part, axis=2)).mean()

    own = np.sqrt(elongation(IMAGE[np.newaxis].astype(int)))
    assert elongation(maps[..., :65]) > own and elongation(maps[..., 85:]) < 1 / own


def test_a_volume_honours_its_holes_and_keeps_the_proportions():
    image = np.minimum(smooth_classes((24, 60, 60), 5, (1.5, 3, 6)), 3)
    truth = np.minimum(smooth_classes((14, 40, 44), 5, (1.5, 3, 6), seed=1), 3)
    grid = Grid.of_shape(truth.shape)
    cells = np.arange(truth.size).reshape(truth.shape)[:, 5::14, 7::15].ravel()
    maps = simulate(grid.centres(cells), truth.flat[cells], image=image, grid=grid, realizations=2)
    assert (maps.reshape(2, -1)[:, cells] == truth.flat[cells]).all()
    maps = simulate(image=image, grid=grid, realizations=2)
    assert [(maps == code).mean() for code in (1, 2, 3)] == pytest.approx([0.2, 0.2, 0.6], abs=0.02)


@pytest.mark.parametrize(
    "shape", [(1, 1), (1, 40), (40, 1), (3, 5), (6, 1, 30), (2, 9, 9), (1, 20, 20)]
)
def test_any_shape_of_grid_is_filled(shape):
    grid = Grid.of_shape(shape)
    maps = simulate(image=smooth_classes((12, 50, 50), scale=2), grid=grid, realizations=1)
    assert maps.size == grid.size and np.isin(maps, [1, 2, 3]).all()


def test_no_data_in_the_image_is_never_copied():
    image = np.where(np.random.default_rng(0).random(IMAGE.shape) < 0.02, np.nan, IMAGE + 4.0)
    image[:60, :90] = np.nan
    maps = simulate(image=image)
    assert np.isin(maps, [4, 5]).all() and maps.mean() == pytest.approx(np.nanmean(image), abs=0.02)


def test_an_image_too_small_for_patches_is_drawn_plainly_with_a_warning():
    notes, image = Notes(), IMAGE[:12, :12] + np.eye(12, dtype=np.uint8) * 2
    maps = simulate(image=image, realizations=1, progress=notes)
    assert "not refined" in notes
    assert (maps == simulate(image=image, realizations=1, refine=False)).all()


def test_threads_do_not_change_the_result():
    samples = GRID.centres(np.arange(0, GRID.size, 977)), np.arange(24) % 2
    assert (simulate(*samples, threads=1) == simulate(*samples, threads=3)).all()


def test_a_shelf_holds_the_blurred_image_at_every_position():
    image = smooth_field((1, 1, 90, 100), 3, 0)
    library = pickle.loads(pickle.dumps(Library([image], [0], (1, 99, 99), 1, Progress())))
    scale, y, x = library.scales[0], 21, 34
    factor, shelf = scale.factors[2], scale.shelf
    position = y * library.pitch[1] + x
    at = position % factor * (len(shelf.kind) // factor) + position // factor
    values, _, pitch = shelf.patches
    patch = values[at + pitch * np.arange(8)[:, np.newaxis] + np.arange(8)] / library.unit
    smooth = ndimage.gaussian_filter(image[0, 0], 0.7 * factor) / 2
    centres = np.indices((8, 8)) * factor + (factor - 1) / 2 + np.reshape([y, x], (2, 1, 1))
    assert factor == 4 and patch == pytest.approx(
        ndimage.map_coordinates(smooth, centres), abs=0.03
    )


def plain_and_refined(image, known, **settings):
    for refine in (False, True):
        made = direct_sampling([image], known=[known], realizations=3, refine=refine, **settings)
        yield np.array(made.realizations)[:, 0, 0]


def cracks(shape, seed=0):
    """Dark lines in a grainy ground."""
    grain = np.random.default_rng(seed).normal(0, 4, shape)
    return (
        100
        - 130 * ndimage.gaussian_filter(rivers((shape[0] + 4, shape[1]), seed) * 1.0, 1.5)
        + grain
    )


def test_direct_sampling_restores_cracks_and_keeps_the_grain_and_the_samples():
    image, truth = cracks((200, 200)), cracks((120, 120), 1)
    known = np.full(truth.shape, np.nan)
    known[5::30, 5::30] = truth[5::30, 5::30]
    plain, refined = plain_and_refined(image, known, kinds=["values"])

    def open_ends(maps):
        return ends(ndimage.gaussian_filter(maps, (0, 1, 1)) < 50)

    assert open_ends(refined) < open_ends(plain) / 2
    assert (refined[:, 5::30, 5::30] == known[5::30, 5::30]).all()
    assert np.isin(refined[:, np.isnan(known)], image).all()
    assert np.abs(np.diff(refined)).mean() == pytest.approx(np.abs(np.diff(image)).mean(), rel=0.25)
    assert refined.std() == pytest.approx(image.std(), rel=0.1)


def test_a_gap_is_refined_without_touching_the_rest_and_a_slit_stays_as_drawn():
    holed = IMAGE * 5.0 + 2
    holed[60:110, 70:120] = holed[150:200, 30:33] = np.nan
    plain, refined = plain_and_refined(holed, holed)
    assert (refined[:, np.isfinite(holed)] == holed[np.isfinite(holed)]).all()
    assert np.isin(refined, [2, 7]).all() and (refined[0] != refined[1]).any()
    assert (refined[:, 150:] == plain[:, 150:]).all() and (refined != plain).any()


def test_a_complete_band_still_guides_the_other():
    image, truth = cracks((150, 150)), cracks((80, 80), 1)
    (made,) = direct_sampling(
        [1.0 * (image < 50), image], known=[np.full(truth.shape, np.nan), truth],
        kinds=["classes", "values"], refine=True,
    ).realizations  # fmt: skip
    assert (made[1, 0] == truth).all() and (made[0, 0] == (truth < 50)).mean() > 0.95


def test_what_direct_sampling_cannot_refine_is_said():
    notes, surface = Notes(), smooth_field((40, 40), 6, 0)
    runs = [direct_sampling([surface], refine=each, progress=notes) for each in (False, True)]
    assert "Shapes are not refined" in notes
    assert (runs[0].realizations[0] == runs[1].realizations[0]).all()
    with pytest.raises(VariolithError, match="Set `kinds` to values"):
        direct_sampling([surface], kinds=["classes"], refine=True)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(6))
def test_masks_samples_and_bars_hold_together_on_any_grid(seed):
    rng = np.random.default_rng(seed)
    grid = Grid.of_shape(tuple(rng.integers(10, 60, 2)))
    image, mask = smooth_classes((70, 60), 3, 3, seed), smooth_field(grid.shape, 4, seed) > -0.5
    cells = rng.choice(grid.size, rng.choice([3, 60]), replace=False)
    values, soft = rng.integers(1, 4, len(cells)), np.ones((3, *grid.shape))
    soft[0, :, :5] = 0
    steering = Steering(soft=soft / soft.sum(axis=0))
    (made,) = simulate(
        grid.centres(cells), values, image=image, grid=grid, realizations=1, mask=mask,
        steering=steering,
    )  # fmt: skip
    assert (np.isin(made, [1, 2, 3]) == mask).all()
    assert (made.flat[cells] == values)[mask.flat[cells]].all()
    made.flat[cells] = 2
    assert not (made[:5] == 1).any()

    known = np.full((2, *grid.shape), np.nan)
    known[0].flat[cells] = values
    pair = [image, smooth_field(image.shape, 1, seed)]
    (both,) = direct_sampling(pair, grid, known, mask=mask, refine=True, scanned=300).realizations
    assert (np.isfinite(both) == mask | np.isfinite(known)).all()
