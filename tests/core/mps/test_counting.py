"""The pattern index against a plain scan of the training image."""

import numpy as np
import pytest
from synthetic import smooth_classes

from variolith.core.mps import kernels
from variolith.core.mps.indexing import build_indexes
from variolith.core.mps.patterns import build_index
from variolith.core.mps.template import fit_template, grid_strides
from variolith.core.progress import Progress


def scan(image, classes, offsets, values, minimum):
    """The longest start of the event with enough replicates, and their counts by class."""
    places = np.argwhere(image < classes)
    best = 0, None
    for depth, (offset, value) in enumerate(zip(offsets, values), 1):
        there = places + offset
        inside = ((there >= 0) & (there < image.shape)).all(axis=1)
        places = places[inside][image[tuple(there[inside].T)] == value]
        if len(places) < minimum:
            break
        best = depth, np.bincount(image[tuple(places.T)], minlength=classes)
    return best


@pytest.mark.parametrize(
    ("shape", "classes", "size", "stride", "scale"),
    [
        ((1, 40, 50), 2, 12, 1, 3),
        ((1, 120, 130), 2, 48, 1, 1.5),
        ((1, 110, 100), 3, 48, 4, 4),
        ((1, 70, 70), 32, 25, 2, 5),
        ((14, 24, 22), 4, 60, 2, 2),
        ((1, 30, 30), 2, 1, 1, 0),
    ],
)
@pytest.mark.parametrize("minimum", [1, 7, 300])
def test_counts_equal_a_scan(shape, classes, size, stride, scale, minimum):
    random = np.random.default_rng(size)
    image = smooth_classes(shape, classes, scale) - 1
    image[random.random(shape) < 0.02] = classes
    offsets = fit_template(size, shape, shape) * stride
    index = build_index(image, classes, offsets, Progress())
    scratch = kernels.make_scratch(index)
    for trial in range(60):
        # An event that occurs in the image, but with a growing share of its cells changed.
        there = np.clip(random.integers(0, shape) + offsets, 0, np.array(shape) - 1)
        values = image[tuple(there.T)].astype(int) % classes
        changed = random.random(size) < 0.1 * (trial % 3)
        values[changed] = random.integers(0, classes, changed.sum())
        informed = np.sort(random.choice(size, random.integers(1, size + 1), replace=False))
        scratch.event[: len(informed)] = informed * classes + values[informed]

        depth = kernels.count_replicates(index, 0, scratch, len(informed), minimum)

        wanted_depth, wanted = scan(image, classes, offsets[informed], values[informed], minimum)
        assert depth == wanted_depth
        if depth:
            assert scratch.counts.tolist() == wanted.tolist()


def test_a_large_volume_is_sampled_without_bias_and_keeps_its_rare_class():
    image = smooth_classes((60, 100, 100), 2, 1.5) - 1
    offsets = fit_template(6, image.shape, image.shape)
    (index,), _ = build_indexes(image, 2, [(0, 1), (90, 1)], [offsets], 1, 1, Progress())
    scratch, sizes = kernels.make_scratch(index), []
    scratch.event[:2] = 1, 3
    wanted = scan(image, 2, offsets[:2], [1, 1], 1)[1]
    for sample in (0, 2, 4):
        assert kernels.count_replicates(index, sample, scratch, 2, 1) == 2
        sizes.append(scratch.counts.sum())
        assert scratch.counts / sizes[-1] == pytest.approx(wanted / wanted.sum(), abs=0.02)
    assert np.array(sizes) / wanted.sum() == pytest.approx([1 / 2, 1 / 12, 1 / 72], rel=0.1)
    image[5, 5:15, 5:15] = 2
    (index,), _ = build_indexes(image, 3, [(0, 1)], [offsets], 1, 1, Progress())
    assert index.replicates[0, 2] == 100


@pytest.mark.parametrize("shape", [(1, 99, 99), (40, 40, 40)])
@pytest.mark.parametrize("size", [4, 12, 48, 200])
def test_template_is_the_nearest_cells_in_order(shape, size):
    offsets = fit_template(size, shape, shape)
    box = np.indices((21 if shape[0] > 1 else 1, 21, 21)).reshape(3, -1).T
    every = np.sort(((box - box.mean(axis=0)) ** 2).sum(axis=1))
    assert (offsets**2).sum(axis=1).tolist() == every[1 : size + 1].tolist()
    assert set(map(tuple, offsets)) == set(map(tuple, -offsets))


def test_a_thin_image_is_stretched_only_horizontally():
    shape = (3, 100, 100)
    strides = grid_strides(fit_template(48, shape, shape), shape, 3)
    assert [stride.tolist() for stride in strides] == [[1, 4, 4], [1, 2, 2], [1, 1, 1]]
