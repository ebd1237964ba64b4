"""The installer, finding Python, and the trial in a child. tests/desktop gets a real numba."""

import os
import platform
import subprocess
import sys
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from conftest import ROOT

from variolith.core.errors import Cancelled, VariolithError
from variolith.core.progress import Progress
from variolith.core.runtime import environment
from variolith.core.runtime.children import find_python
from variolith.core.runtime.environment import Status, package_named
from variolith.core.runtime.installer import NumbaFolder


def wheel(folder, name, version, *needs):
    about = f"{name}-{version}.dist-info"
    lines = ["Metadata-Version: 2.1", f"Name: {name}", f"Version: {version}"]
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as archive:
        archive.writestr(f"{name}/__init__.py", f"__version__ = '{version}'")
        archive.writestr(
            f"{about}/METADATA", "\n".join(lines + [f"Requires-Dist: {n}" for n in needs])
        )
        archive.writestr(
            f"{about}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any"
        )
        archive.writestr(f"{about}/RECORD", "")


@pytest.fixture
def index(tmp_path, monkeypatch):
    """pip sees this folder of wheels, and nothing else."""
    pytest.importorskip("pip")
    (folder := tmp_path / "index").mkdir()
    for name in [each for each in os.environ if each.startswith("PIP_")]:
        monkeypatch.delenv(name)
    for name, value in {"CONFIG_FILE": os.devnull, "NO_INDEX": "1", "FIND_LINKS": folder}.items():
        monkeypatch.setenv(f"PIP_{name}", str(value))
    monkeypatch.setattr(sys, "path", sys.path[:])
    return folder


@pytest.fixture
def folder(tmp_path):
    return NumbaFolder(tmp_path / "pro file é")


def test_it_takes_the_latest_numba_that_accepts_this_numpy_and_can_be_undone(index, folder):
    wheel(index, "numba", "0.91.0", "numpy>=99", "llvmlite>=0.71")
    wheel(index, "numba", "0.90.1", f"numpy<=99,>={np.__version__}", "llvmlite<0.71,>=0.70")
    for name, version in (("llvmlite", "0.70.0"), ("llvmlite", "0.71.0"), ("numpy", "99.0")):
        wheel(index, name, version)
    folder.install(Progress())
    found = sorted(each.stem for each in folder.path.glob("*.dist-info"))
    assert found == ["llvmlite-0.70.0", "numba-0.90.1"] and sys.path[0] == str(folder.path)
    assert folder.remove() and not any(folder.path.parent.iterdir())
    assert str(folder.path) not in sys.path


def refused(folder, cause):
    with pytest.raises(VariolithError, match=cause) as caught:
        folder.install(Progress())
    assert f"Unpack both into {folder.path}" in str(caught.value)
    assert not any(folder.path.parent.iterdir())


def test_a_numpy_that_is_too_new_is_named(index, folder):
    wheel(index, "numba", "0.90.1", "numpy<1.10")
    refused(folder, "No numba accepts this QGIS's numpy")


def test_a_failed_download_leaves_nothing_and_gives_the_manual_steps(index, folder, monkeypatch):
    class HangingUp(BaseHTTPRequestHandler):
        def do_GET(self):
            self.connection.close()

    with HTTPServer(("127.0.0.1", 0), HangingUp) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.delenv("PIP_NO_INDEX")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("PIP_INDEX_URL", f"http://127.0.0.1:{server.server_port}/simple")
        refused(folder, "The download failed")
        server.shutdown()


def test_cancelling_leaves_nothing(index, folder):
    wheel(index, "numba", "0.90.1")
    said = []
    with pytest.raises(Cancelled):
        folder.install(Progress(info=said.append, is_cancelled=lambda: len(said) > 1))
    assert "llvmlite" in said[1] and not any(folder.path.parent.iterdir())


def program(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


@pytest.mark.parametrize(
    ("qgis", "prefix", "python"),
    [
        (
            "OSGeo4W/bin/qgis-ltr-bin.exe",
            "OSGeo4W/apps/Python312",
            "OSGeo4W/apps/Python312/python.exe",
        ),
        (
            "QGIS 4.app/Contents/MacOS/QGIS",
            "QGIS 4.app/Contents",
            "QGIS 4.app/Contents/MacOS/python",
        ),
        ("QGIS.app/Contents/MacOS/QGIS", "elsewhere", "QGIS.app/Contents/MacOS/bin/python3"),
    ],
)
def test_python_is_found_where_the_installers_put_it(
    tmp_path, monkeypatch, folder, qgis, prefix, python
):
    real = sys.executable
    monkeypatch.setattr(
        sys, "executable", str(program(tmp_path / qgis, f"touch '{tmp_path}/started'"))
    )
    for name in ("prefix", "base_prefix"):
        monkeypatch.setattr(sys, name, str(tmp_path / prefix))
    program(tmp_path / prefix / "python3", "echo 2 7 vax")
    refused(folder, "Python program was not found")
    program(
        tmp_path / python, f'exec "{real}" -S "$@"'
    )  # Without its packages, and so without pip.
    monkeypatch.delenv("PYTHONPATH", raising=False)
    assert find_python() == tmp_path / python and not (tmp_path / "started").exists()
    refused(folder, "has no pip")


def test_versions_are_compared_as_numbers():
    numba = package_named("numba")
    assert "0.55 is needed" in Status.of_version(numba, "0.50.1").problem
    assert not any(Status.of_version(numba, v).problem for v in ("0.100.0", "1.0rc1", "unknown"))


IN_QGIS = """
import importlib.util, os, sys
from qgis.core import *
application = QgsApplication([], False)
application.initQgis()
spec = importlib.util.spec_from_file_location("variolith", sys.argv[1])
sys.modules["variolith"] = variolith = importlib.util.module_from_spec(spec)
spec.loader.exec_module(variolith)
sys.path.insert(0, "faulty")
plugin = variolith.classFactory(None)
plugin.initProcessing()
for name in sys.argv[2:]:
    algorithm = application.processingRegistry().createAlgorithmById("variolith:" + name)
    feedback = QgsProcessingFeedback()
    algorithm.run({"OUTPUT": "out.html"}, QgsProcessingContext(), feedback)
    print(feedback.textLog(), flush=True)
os._exit(0)
"""


@pytest.fixture
def with_numba(tmp_path):
    """Runs algorithms in a new QGIS, whose numba counts its imports and then does this."""

    def run(code, *names):
        if code:
            (tmp_path / "faulty").mkdir()
            counting = f"import os\nopen({str(tmp_path / 'count')!r}, 'a').write('x')\n"
            (tmp_path / "faulty" / "numba.py").write_text(counting + code)
        command = [sys.executable, "-c", IN_QGIS, ROOT / "__init__.py", *names]
        profile = {**os.environ, "QGIS_CUSTOM_CONFIG_PATH": str(tmp_path / "profile")}
        ended = subprocess.run(command, cwd=tmp_path, env=profile, capture_output=True, text=True)
        assert "Traceback" not in ended.stdout
        return ended.returncode, ended.stdout, len((tmp_path / "count").read_text())

    return run


def test_a_numba_that_crashes_gives_a_message_and_is_tried_only_once(with_numba):
    code, log, imports = with_numba("os.abort()", "kriging", "mpssimulate")
    assert (code, imports) == (0, 1) and log.count("crashes beside QGIS's libraries") == 2
    code, log, imports = with_numba("", "kriging", "checkenvironment")
    assert (code, imports) == (0, 2) and "it is kept out" in log


def test_a_numba_that_is_too_old_is_named(with_numba):
    assert "0.50.1, but 0.55 is needed" in with_numba("__version__ = '0.50.1'", "kriging")[1]


def test_a_numba_that_crashes_only_in_qgis_itself_does_so_once(with_numba, tmp_path):
    real = (
        "import sys\nif 'VARIOLITH_CHILD' not in os.environ: os.abort()\n"
        "sys.path.pop(0); del sys.modules['numba']; import numba"
    )
    assert with_numba(real, "kriging")[0] != 0
    (memory,) = tmp_path.rglob("trial-*")
    os.utime(memory, (0, 0))
    code, log, _ = with_numba("", "kriging")
    assert code == 0 and "ended QGIS when it was last loaded" in log


def test_a_child_that_lacks_a_module_of_ours_is_no_evidence(with_numba):
    real = (
        "import sys\nif 'VARIOLITH_CHILD' in os.environ:\n"
        "    raise ModuleNotFoundError(\"No module named '_posixsubprocess'\")\n"
        "sys.path.pop(0); del sys.modules['numba']; import numba"
    )
    code, log, _ = with_numba(real, "kriging")
    assert code == 0 and "loaded untried" in log and "does not work" not in log


def test_this_very_build_goes_before_another_that_is_first_on_the_path(tmp_path, monkeypatch):
    words = [sys.version.split()[0] + "9", "(another build)"]
    other = program(tmp_path / "pyenv/bin/python3", f'echo "{words} {platform.machine()}"')
    own = program(tmp_path / "system/bin/python3", f'exec "{sys.executable}" "$@"')
    monkeypatch.setattr(sys, "executable", str(other))
    monkeypatch.setattr(sys, "prefix", str(own.parent.parent))
    assert find_python() == own


@pytest.mark.parametrize(("flags", "warned"), [("0x10000(runtime)", True), ("0x0(none)", False)])
def test_a_signed_mac_is_told_before_any_download(tmp_path, monkeypatch, flags, warned):
    program(tmp_path / "codesign", f"echo 'CodeDirectory v=20500 flags={flags}' >&2")
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "QGIS.app/Contents/MacOS/QGIS"))
    monkeypatch.setattr(environment, "this_system", lambda: "macOS")
    assert ("Team ID" in environment.obstacle()) == warned
    assert ("pip install" in package_named("numba").advice("macOS")) != warned


def test_flatpak_gets_its_own_advice(monkeypatch, folder):
    monkeypatch.setenv("FLATPAK_ID", "org.qgis.qgis")
    for text in (
        Status(package_named("scipy"), problem="lacks").complaint(),
        folder.manual_steps(),
    ):
        assert "flatpak run --devel --command=pip3" in text and "apt install" not in text
