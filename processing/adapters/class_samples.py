"""Samples of classes, under the shared CLASSES parameter."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.classes import Legend
from ...core.tables.class_lists import UNLOGGED, coded, regrouped
from . import parameters as p
from .job import Job
from .samples import Samples, read_samples


def classes_parameter() -> Any:
    text = (
        "The names in code order, separated by commas, so that runs share codes and colours. An "
        "entry may gather labels, as in: ore = MS + SM*, waste = *. If empty, labels are coded in "
        "sorted order."
    )
    return p.string("CLASSES", "Classes", text)


def image_classes_parameter() -> Any:
    text = (
        "The names in code order, separated by commas. They name the image's codes, or give its "
        "named classes the codes and colours of other runs. An entry may gather the samples' "
        "labels, as in: sand = SAND + GRVL."
    )
    return p.advanced(p.string("CLASSES", "Classes", text))


def recoded(job: Job, image: np.ndarray, legend: Legend) -> tuple[np.ndarray, Legend]:
    """A training image and its legend, under CLASSES."""
    if not job.text("CLASSES"):
        return image, legend
    listed, index = coded(np.array(legend.names), job.text("CLASSES"), job.progress)
    codes = np.append(listed.codes, np.nan)[index]
    present = sorted(set(codes[index >= 0].astype(np.int64).tolist()))
    return np.append(codes, np.nan)[legend.encode(image)], Legend.of(present, like=listed)


def read_image_samples(job: Job, legend: Legend) -> Samples | None:
    """Any samples of a training image's classes. Blank core counts if the image has its class."""
    if not job.given("POINTS"):
        return None
    listed = job.text("CLASSES")
    unlogged = regrouped(np.array([UNLOGGED]), listed)[0] in legend.names
    return read_samples(job, classes=True, unlogged=unlogged, listed=listed)


def with_codes(job: Job, samples: Samples) -> Samples:
    """With each one's code on the map, or NaN, in place of its label."""
    legend, index = coded(samples.values, job.text("CLASSES"), job.progress.quiet())
    return replace(samples, values=np.append(legend.codes, np.nan)[index])
