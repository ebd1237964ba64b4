"""Putting new layers where they can be seen: under the samples, and over the other maps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsCoordinateTransform, QgsCsException, QgsVectorLayer, QgsWkbTypes

POINTS, LINES, POLYGONS, RASTER, TABLE = range(5)
"""The kinds of layer, from the top down."""


def kind_of(layer: Any) -> int:
    if not isinstance(layer, QgsVectorLayer):
        return RASTER
    types = QgsWkbTypes.GeometryType
    kinds = {
        types.PointGeometry: POINTS,
        types.LineGeometry: LINES,
        types.PolygonGeometry: POLYGONS,
    }
    return kinds.get(layer.geometryType(), TABLE)


def place(root: Any, layers: Sequence[Any], inputs: Sequence[str]) -> None:
    """Move ``layers``, given from the top down, beside the best of the ``inputs``, and tick them.

    They go over an input that is a map or a table. Of samples, only new points go over them.
    """
    nodes = [root.findLayer(layer.id()) for layer in layers]
    known = [node for node in map(root.findLayer, inputs) if node and node.layer()]
    samples = next((node for node in known if kind_of(node.layer()) <= LINES), None)
    arrived = next(node for node in root.findLayers() if node in nodes)
    anchor = samples or next(iter(known), arrived)
    group = anchor.parent()
    at = group.children().index(anchor)
    for count, (node, layer) in enumerate(zip(nodes, layers)):
        under = samples is not None and kind_of(layer) != POINTS
        group.insertChildNode(at + count + under, placed := node.clone())
        placed.setItemVisibilityCheckedParentRecursive(True)
    for node in nodes:
        node.parent().removeChildNode(node)
    if maps := [layer for layer in layers if kind_of(layer) != TABLE]:
        ids = [layer.id() for layer in layers]
        _uncover(root, maps[-1], {*ids, *([samples.layerId()] if samples else [])})


def _uncover(root: Any, lowest: Any, run: set[str]) -> None:
    """Raise the ``run``'s layers, or the group that they are in, over any map that hides them."""
    order = root.findLayers()
    own = root.findLayer(lowest.id())
    cover = next(
        (
            node
            for node in order[: order.index(own)]
            if node.layerId() not in run and node.isVisible() and _hides(node.layer(), lowest)
        ),
        None,
    )
    if cover is None:
        return
    mine, theirs = _ancestry(own), _ancestry(cover)
    depth = next(k for k, (a, b) in enumerate(zip(mine, theirs)) if a is not b)
    group = mine[depth - 1]
    moved = [mine[depth]]
    if mine[depth] is own:
        moved = [node for node in order if node.layerId() in run and node.parent() is group]
    group.insertChildNodes(group.children().index(theirs[depth]), [n.clone() for n in moved])
    for node in moved:
        group.removeChildNode(node)
    _uncover(root, lowest, run)  # Their own group may hold another.


def _ancestry(node: Any) -> list[Any]:
    """From the root down to the node."""
    return [*(_ancestry(node.parent()) if node.parent() else []), node]


def _hides(layer: Any, other: Any) -> bool:
    """Polygons are left alone: they are as often outlines as they are filled."""
    if layer is None or kind_of(layer) != RASTER:
        return False
    onto = QgsCoordinateTransform(other.crs(), layer.crs(), layer.transformContext())
    try:
        return bool(layer.extent().intersects(onto.transformBoundingBox(other.extent())))
    except QgsCsException:
        return False
