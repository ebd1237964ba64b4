"""The packages that Variolith needs, and how to get each one into QGIS by hand."""

from __future__ import annotations

import importlib
import importlib.util
import os
import re
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ..errors import VariolithError
from .children import find_python, run_child

SYSTEMS = ("Windows", "macOS", "Linux", "Flatpak")
BUTTON = "Plugins > Variolith > Get numba"


@dataclass(frozen=True)
class Package:
    module: str
    purpose: str
    distribution: str = ""
    """Its name for installers, where that is not the module's."""
    optional: bool = False
    minimum: str = ""

    @property
    def name(self) -> str:
        return self.distribution or self.module

    def advice(self, system: str) -> str:
        """How to install it on one of ``SYSTEMS``. Naming numpy's version keeps pip off it."""
        name = self.name.lower()
        wanted = f"{name}>={self.minimum}" if self.minimum else name
        pip = f'-m pip install --user --only-binary :all: "{wanted}" "numpy=={numpy_version()}"'
        if system == "Windows":
            return f"In the OSGeo4W Shell, which is in QGIS's Start menu folder: python {pip}"
        if system == "Flatpak":
            return (
                "In a terminal: flatpak run --devel --command=pip3 org.qgis.qgis install "
                f'"{wanted}" "numpy=={numpy_version()}" --user'
            )
        if system == "macOS":
            python = find_python() if this_system() == system else None
            older = python or "/Applications/QGIS.app/Contents/MacOS/bin/python3"
            signed = "The signed QGIS 3.44 and 4 refuse packages from PyPI. Use QGIS from "
            return (
                f"{signed}conda-forge: conda install -c conda-forge qgis {name}."
                + f' With an older QGIS, in Terminal: "{older}" {pip}' * (not is_signed_mac())
            )
        debian = "gdal" if self.module == "osgeo" else self.module
        return (
            f"On Debian or Ubuntu: sudo apt install python3-{debian}. Elsewhere, install "
            f"{name} with the package manager that installed QGIS."
        )


PACKAGES = (
    Package("numpy", "arrays", minimum="1.20"),
    Package("scipy", "numerical methods", minimum="1.5"),
    Package("numba", "compiling the simulation and kriging loops", minimum="0.55"),
    Package("osgeo", "rasters and polygons", "GDAL", minimum="3.0"),
    Package("matplotlib", "the figures in reports", minimum="3.3"),
    Package("rasterio", "rasters, in place of GDAL's bindings", optional=True, minimum="1.3"),
    Package("pywt", "wavelet decomposition", "PyWavelets", optional=True),
    Package("distributed", "running on a Dask cluster", optional=True),
)


def package_named(module: str) -> Package:
    return next(package for package in PACKAGES if package.module == module)


@dataclass(frozen=True)
class Status:
    package: Package
    version: str = ""
    problem: str = ""

    @classmethod
    def of_version(cls, package: Package, version: str) -> Status:
        if () < _numbers(version) < _numbers(package.minimum):
            return cls(package, problem=f"is version {version}, but {package.minimum} is needed")
        return cls(package, version)

    def complaint(self) -> str:
        button = f"{BUTTON} installs one for you. By hand: " * (self.package.module == "numba")
        button *= not obstacle()
        advice = self.package.advice(this_system())
        return f"The Python package {self.package.name} {self.problem}. {button}{advice}"


def status_of(package: Package) -> Status:
    """Import the package and say what came of it."""
    try:
        module = importlib.import_module(package.module)
    except Exception as error:  # A broken binary package can raise anything.
        if isinstance(error, ModuleNotFoundError) and error.name == package.module:
            return Status(package, problem="is not installed")
        return Status(package, problem=f"is installed but does not load ({error})")
    return Status.of_version(package, str(getattr(module, "__version__", "unknown")))


def origin_of(module: str) -> Path | None:
    """The file that importing it would run. It is not imported."""
    try:
        origin = getattr(importlib.util.find_spec(module), "origin", None)
    except (ImportError, OSError, ValueError):
        return None
    return Path(origin) if origin else None


def absent_packages() -> list[str]:
    """The required packages that cannot be found. None of them is imported."""
    return [each.module for each in PACKAGES if not (each.optional or origin_of(each.module))]


def require_packages(modules: Iterable[str]) -> None:
    """Raise, with the way to install them here, unless all these packages load."""
    wanted = set(modules)
    refuse_any(status_of(package) for package in PACKAGES if package.module in wanted)


def refuse_any(statuses: Iterable[Status]) -> None:
    if problems := [status.complaint() for status in statuses if status.problem]:
        closing = "After installing by hand, restart QGIS. 'Check environment' has the details."
        raise VariolithError("\n".join([*problems, closing]))


def this_system() -> str:
    if os.environ.get("FLATPAK_ID"):
        return "Flatpak"
    return {"win32": "Windows", "darwin": "macOS"}.get(sys.platform, "Linux")


def is_signed_mac() -> bool:
    """Whether this is an app with macOS's hardened runtime, which lets no stranger's code in."""
    app = next((each for each in Path(sys.executable or "").parents if each.suffix == ".app"), None)
    if this_system() != "macOS" or app is None:
        return False
    with suppress(OSError), tempfile.TemporaryDirectory() as folder:
        said = run_child(["codesign", "--display", "--verbose", app], folder, 10)
        if said.code == 0 or "not signed" in said.output:
            return bool(re.search(r"flags=\S*runtime", said.output))
    return sys.version_info >= (3, 12)  # The older bundles have Python 3.9.


def obstacle() -> str:
    """What is likely to go wrong with a download of numba here, and what to do instead."""
    if is_signed_mac():
        return (
            "This QGIS is a signed app, and macOS is likely to refuse a downloaded numba: its "
            "binaries have another Team ID, and the app may not compile code. Nothing is harmed by "
            "trying, but save your project first. QGIS from conda-forge has no such limit: conda "
            "install -c conda-forge qgis numba"
        )
    if this_system() == "Flatpak":
        return f"QGIS from Flatpak may have no pip. {package_named('numba').advice('Flatpak')}"
    return ""


def numpy_version() -> str:
    return str(importlib.import_module("numpy").__version__)


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:2]))
