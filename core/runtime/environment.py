"""The packages that Variolith needs, and how to get each one into QGIS.

Nothing is ever installed for the user: a second numpy, GDAL or PROJ breaks QGIS.
"""

from __future__ import annotations

import importlib
import importlib.util
import sys
from collections.abc import Iterable
from dataclasses import dataclass

from ..errors import VariolithError

SYSTEMS = ("Windows", "macOS", "Linux")


@dataclass(frozen=True)
class Package:
    module: str
    purpose: str
    distribution: str = ""
    """Its name for installers, where that is not the module's."""
    optional: bool = False

    @property
    def name(self) -> str:
        return self.distribution or self.module

    def advice(self, system: str) -> str:
        """How to install it on one of ``SYSTEMS``."""
        name = self.name.lower()
        pip = f'-m pip install --user {name} "numpy=={_numpy_version()}"'
        if system == "Windows":
            return (
                f"Run OSGeo4W Setup, choose Advanced Install and select python3-{name}. If it is "
                f"not listed, run in the OSGeo4W Shell: python {pip}"
            )
        if system == "macOS":
            return (
                f"Run QGIS's own Python in Terminal: /Applications/QGIS.app/Contents/MacOS/bin/"
                f"python3 {pip} (adjust the path to your QGIS). With QGIS from conda: conda "
                f"install -c conda-forge {name}"
            )
        return (
            f"On Debian or Ubuntu: sudo apt install python3-{self.module}. Elsewhere, install "
            f"{name} with the package manager that installed QGIS."
        )


PACKAGES = (
    Package("numpy", "arrays"),
    Package("scipy", "numerical methods"),
    Package("numba", "compiling the simulation and kriging loops"),
    Package("rasterio", "reading and writing rasters"),
    Package("geopandas", "tables of samples"),
    Package("matplotlib", "the figures in reports"),
    Package("pywt", "wavelet decomposition", "PyWavelets", optional=True),
    Package("distributed", "running on a Dask cluster", optional=True),
)


@dataclass(frozen=True)
class Status:
    package: Package
    version: str = ""
    problem: str = ""


def status_of(package: Package) -> Status:
    """Import the package and say what came of it."""
    try:
        module = importlib.import_module(package.module)
    except Exception as error:  # A broken binary package can raise anything.
        if isinstance(error, ModuleNotFoundError) and error.name == package.module:
            return Status(package, problem="is not installed")
        return Status(package, problem=f"is installed but does not load ({error})")
    return Status(package, version=str(getattr(module, "__version__", "unknown")))


def absent_packages() -> list[str]:
    """The required packages that cannot be found. None of them is imported."""
    required = [package.module for package in PACKAGES if not package.optional]
    return [
        name
        for name in required
        if sys.modules.get(name) is None and importlib.util.find_spec(name) is None
    ]


def require_packages(modules: Iterable[str]) -> None:
    """Raise, with the way to install them here, unless all these packages load."""
    wanted = set(modules)
    statuses = [status_of(package) for package in PACKAGES if package.module in wanted]
    problems = [
        f"The Python package {status.package.name} {status.problem}. "
        + status.package.advice(this_system())
        for status in statuses
        if status.problem
    ]
    if problems:
        raise VariolithError(
            "\n".join([*problems, "Then restart QGIS. 'Check environment' has the details."])
        )


def this_system() -> str:
    return {"win32": "Windows", "darwin": "macOS"}.get(sys.platform, "Linux")


def _numpy_version() -> str:
    return status_of(PACKAGES[0]).version or "VERSION"
