"""Drawing with matplotlib's ``Figure``; ``pyplot`` would reach for QGIS's own windows."""

from __future__ import annotations

import io
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Callable

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..classes import Legend
from ..grid import picture
from .page import Page

INK = "#1d2733"
ACCENT = "#c8553d"
MUTED = "#7f9bb3"
SERIES = ("#2f6690", ACCENT, "#3a9d72", "#d9a21b", "#8e6bb0", "#6e6e6e", "#d14fc0")

_WIDTH = 10.0  # In inches: the width of a report's text.
_SCREEN_DPI = 96  # Qt's and the web's logical resolution.
_DRAWING = threading.Lock()  # matplotlib's caches are shared, and two algorithms may run at once.


@contextmanager
def figure_with(
    count: int = 1, columns: int = 3, height: float = 3.0
) -> Iterator[tuple[Figure, list[Any]]]:
    """A new figure, and its axes to draw on."""
    with _DRAWING:
        rows, columns = -(-count // columns), min(count, columns)
        size = min(_WIDTH, 5.5 * columns), height * rows
        figure = Figure(figsize=size, dpi=110, constrained_layout=True)
        axes = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
        for each in axes:
            each.spines["top"].set_visible(False)
            each.spines["right"].set_visible(False)
            each.tick_params(labelsize=8)
        yield figure, axes


def png_of(figure: Figure) -> bytes:
    png = io.BytesIO()
    with _DRAWING:
        figure.savefig(png, format="png", bbox_inches="tight", metadata={"Software": None})
    return png.getvalue()


def png_filling(draw: Callable[[Any], None], width: int, height: int, density: float) -> bytes:
    """One set of axes on that many pixels, of which a screen has ``density`` to each of its own."""
    png = io.BytesIO()
    with figure_with() as (figure, (axes,)):
        figure.set_size_inches(width / _SCREEN_DPI, height / _SCREEN_DPI)
        draw(axes)
        figure.savefig(png, format="png", dpi=_SCREEN_DPI * density)
    return png.getvalue()


@contextmanager
def panels(
    page: Page, caption: str, count: int = 1, columns: int = 3, height: float = 3.0
) -> Iterator[list[Any]]:
    """Axes to draw on. The finished figure is added to the page."""
    with figure_with(count, columns, height) as (figure, axes):
        yield axes
    page.picture(png_of(figure), caption)


def plain(name: str) -> str:
    """A user's name, safe from matplotlib's formula syntax and short enough to draw."""
    return (name if len(name) <= 40 else name[:39] + "…").replace("$", r"\$")


def label(axes: Any, title: str = "", x: str = "", y: str = "") -> None:
    axes.set_title(plain(title), fontsize=10)
    axes.set_xlabel(plain(x), fontsize=9)
    axes.set_ylabel(plain(y), fontsize=9)


def draw_classes(axes: Any, index: np.ndarray, colours: Sequence[str], title: str) -> None:
    """A map of indices into ``colours``; any other value is left blank."""
    axes.imshow(
        np.ma.masked_where(~(index < len(colours)), index),
        cmap=ListedColormap(colours),
        vmin=-0.5,
        vmax=len(colours) - 0.5,
        interpolation="nearest",
    )
    axes.set_axis_off()
    label(axes, title)


def draw_values(
    axes: Any,
    values: np.ndarray,
    title: str,
    colours: str = "viridis",
    scaled_to: np.ndarray | None = None,
) -> None:
    """A map of values with a colour bar, stretched so that a few extremes do not flatten it."""
    shown = picture(values)
    _add_scale(axes, axes.imshow(shown, cmap=colours), shown if scaled_to is None else scaled_to)
    axes.set_axis_off()
    label(axes, title)


def draw_points(axes: Any, points: np.ndarray, values: np.ndarray, title: str) -> None:
    """The same for values at points. Drillholes are seen from the south."""
    up = 2 if points.shape[1] == 3 and np.nanmax(points[:, 2]) > np.nanmin(points[:, 2]) else 1
    size = 12 if len(points) < 2000 else 2
    _add_scale(axes, axes.scatter(points[:, 0], points[:, up], size, values, linewidths=0), values)
    axes.set_aspect("equal" if up == 1 else "auto")
    axes.locator_params(nbins=4)
    label(axes, title, "x", "xyz"[up])


def _add_scale(axes: Any, image: Any, values: np.ndarray) -> None:
    known = values[np.isfinite(values)]
    image.set_clim(*(np.quantile(known, [0.005, 0.995]) if len(known) else (0, 1)))
    axes.figure.colorbar(image, ax=axes, shrink=0.75).ax.tick_params(labelsize=8)


def draw_legend(axes: Any, legend: Legend) -> None:
    """The classes' colours and names, in a panel of their own."""
    _list_classes(axes, legend, loc="center")
    axes.set_axis_off()


def legend_beside(axes: Any, legend: Legend) -> None:
    _list_classes(axes, legend, loc="center left", bbox_to_anchor=(1, 0.5))


def _list_classes(axes: Any, legend: Legend, **place: Any) -> None:
    axes.legend(
        [Patch(color=colour) for colour in legend.colours],
        [" " + plain(name) for name in legend.names],
        frameon=False,
        fontsize=9 if len(legend) <= 10 else 6,
        ncol=-(-len(legend) // 16),
        **place,
    )


def draw_cumulative(axes: Any, values: np.ndarray, **style: Any) -> None:
    """The cumulative distribution, without the top hundredth that would squeeze the rest."""
    probabilities = np.linspace(0, 0.99, 200)
    axes.plot(np.nanquantile(values, probabilities), probabilities, **style)
