"""The layers that ``impute`` writes."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.core import QgsFields

from ...core.errors import listing
from ...core.tables.names import free_name, free_stem
from ...core.tables.qualifiers import flag_columns
from ..adapters.crs import crs_of
from ..adapters.features import Features, extended_features, field_for, point_shapes, point_type
from ..adapters.job import Job
from .assays import Assays

if TYPE_CHECKING:
    from ...core.imputation import Imputation


def completed_table(job: Job, assays: Assays, result: Imputation) -> Features:
    """The input, with five columns for each field. A table without geometry becomes points."""
    named, longest = assays.named, job.outputs.longest_field_name("OUTPUT")
    columns: dict[str, np.ndarray] = {}
    for name, field in result.fields.items():
        own = field.columns()
        stem = free_stem(name, list(own), [*named.names, *columns], longest)
        added = [stem + ending for ending in own]
        if stem != name:
            job.progress.warn(
                f"To fit and stay distinct, the results for '{name}' are {listing(added)}."
            )
        columns.update(zip(added, own.values()))
    points = None if len(named.table.points) else assays.points
    return extended_features(named.source, named.features(), columns, points, assays.crs)


def scenario_table(job: Job, assays: Assays, result: Imputation) -> Features:
    """Every row once per scenario, as points, with its other attributes."""
    named, longest = assays.named, job.outputs.longest_field_name("SCENARIOS")
    fields = QgsFields()
    for name in ("scenario", "row"):
        fields.append(field_for(name, np.zeros(0, np.int64)))
    for field in named.source.fields():
        # A GeoPackage would take a repeated "fid" for its key.
        name = free_name(field.name(), [*fields.names(), "fid"], longest)
        if field.name() in result.fields:
            field = field_for(name, np.zeros(0))
        field.setName(name)
        fields.append(field)
    points = assays.points
    places = [2 + named.names.index(name) for name in result.fields]
    flags = [2 + named.names.index(k) for k in flag_columns(named.table.columns, result.fields)]

    def rows() -> Iterator[Any]:
        features = list(named.features())
        tables = [
            [0, number, *each.attributes()]
            for number, each in zip(named.row_numbers().tolist(), features)
        ]
        for attributes, place in itertools.product(tables, flags):
            attributes[place] = None  # A drawn value is no bound.
        for feature, shape in zip(features, point_shapes(points)):
            feature.setGeometry(shape)
        count = job.integer("REALIZATIONS")
        for scenario in range(count):
            completed = [each.scenario(scenario).tolist() for each in result.fields.values()]
            for feature, attributes, *values in zip(features, tables, *completed):
                attributes[0] = scenario + 1
                for place, value in zip(places, values):
                    attributes[place] = value
                copy = type(feature)(feature)
                copy.setAttributes(attributes)
                yield copy
            job.progress.advance(0.45 / count)

    return Features(fields, point_type(points), crs_of(assays.crs), rows())
