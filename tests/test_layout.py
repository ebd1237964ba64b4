"""The parts import one way, released paths still work, and cached kernels are never stale."""

import ast
import importlib
import os
import re
import shutil
import subprocess
import sys

import pytest
from conftest import ROOT

# Each may import only those before it.
CORE = """
    wording errors progress moved runtime classes grid tables io drawing results intake stats
    covariance space surfaces solver variogram forest covariates declustering ensembles drillholes
    variography filters decomposition imputation kriging gaussian indicator patches mps
    domains multivariate decisions solids images examples reports
"""
PROCESSING = """
    about adapters algorithm data decisions decomposition drillholes interpolation simulation models
    provider
"""
ORDER = [
    *(("core", part) for part in CORE.split()),
    ("qgis",),
    *(("processing", part) for part in PROCESSING.split()),
    ("plugin",),
    ("PyQt5",),
    ("PyQt6",),
]
RELEASED = "14c707d"


def imports_of(file):
    """The absolute names that a file imports, also inside functions, without the package's own."""
    package = file.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"), feature_version=(3, 9))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            base = base or ("qgis",) * (not node.level and node.module.startswith("processing."))
            module = (*base, *filter(None, (node.module or "").split(".")))
            yield from ((*module, alias.name) for alias in node.names)


def place_of(name):
    """A part that is missing from ORDER is an error; another package comes before all."""
    if name[0] in ("core", "processing"):
        return ORDER.index(name[:2])
    assert name[0] != "variolith", "import relatively"
    return ORDER.index(name[:1]) if name[:1] in ORDER else -1


def test_every_pair_of_parts_imports_one_way():
    files = [f for top in ("core", "processing", "plugin") for f in (ROOT / top).rglob("*.py")]
    against = []
    for file in files:
        own = file.relative_to(ROOT).with_suffix("").parts
        limit = -1 if own[1] == "__init__" else place_of(own)
        against += [(own, name) for name in imports_of(file) if place_of(name) > limit]
    assert not against


def test_the_core_has_few_loose_files_and_the_diagram_shows_every_part():
    assert len(list((ROOT / "core").glob("*.py"))) <= 10
    diagram = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8").split("```")[1]
    assert set(CORE.split()) - set(diagram.split()) == {"moved"}


def test_every_released_module_still_imports(qgis_app):
    listed = subprocess.run(
        ["git", "ls-tree", "-r", "--name-only", RELEASED, "core", "processing", "plugin"],
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    if listed.returncode:
        pytest.skip(f"the commit {RELEASED} is not in this checkout")
    for file in listed.stdout.split():
        name = file.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        assert importlib.import_module(f"variolith.{name}").__name__ == f"variolith.{name}"


def test_released_paths_give_the_same_objects():
    import variolith
    from variolith.core import zones
    from variolith.core.decomposition.local import local_variography
    from variolith.core.imputation.drillholes import Drillholes, composite
    from variolith.core.parallel import in_background
    from variolith.core.samples import checked_samples, subset
    from variolith.core.variogram.model import VariogramModel

    for each in (local_variography, Drillholes, composite, VariogramModel):
        assert each is getattr(variolith, each.__name__)
    assert zones.zone_limit(0.25) == 0.5 and len(subset(9, 3)) == 3 and callable(checked_samples)
    assert in_background(lambda: 7, variolith.Progress()) == 7


KERNEL_RUN = """
import numpy as np
from variolith.core.imputation.residuals import _redraw
values = np.zeros((1, 1))
_redraw(np.zeros(1, int), np.full((1, 1), -1), np.zeros((1, 1)), np.ones(1),
        np.array([[[-np.inf, np.inf]]]), np.ones((1, 1)), values)
print(values[0, 0], len(_redraw.stats.cache_hits))
"""


def test_an_edit_to_an_inlined_function_in_another_file_reaches_a_cached_kernel(tmp_path):
    copy = tmp_path / "variolith"
    shutil.copytree(ROOT / "core", copy / "core", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "__init__.py", copy)
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1"}
    environment.pop("NUMBA_CACHE_DIR", None)

    def run():
        command = [sys.executable, "-c", KERNEL_RUN]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert run() == ["1.0", "0"] and run() == ["1.0", "1"]
    # As an unzipped upgrade may: the same size, and the same time.
    file = copy / "core" / "solver" / "sequential.py"
    stamp, text = file.stat(), file.read_text(encoding="utf-8")
    file.write_text(text.replace("mean + deviation * noise", "mean - deviation * noise"), "utf-8")
    os.utime(file, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert run() == ["-1.0", "0"]
    assert len(list(copy.rglob("residuals._redraw*.nbi"))) == 1


def test_every_numeric_constant_says_what_it_is_for():
    bare = []
    for file in (f for top in ("core", "processing", "plugin") for f in (ROOT / top).rglob("*.py")):
        text = file.read_text(encoding="utf-8")
        lines, body = text.splitlines(), ast.parse(text).body
        for node, after in zip(body, [*body[1:], None]):
            parts = list(ast.walk(node.value)) if isinstance(node, ast.Assign) else []
            kinds = {type(each.value) for each in parts if isinstance(each, ast.Constant)}
            computed = any(isinstance(each, (ast.Call, ast.Subscript)) for each in parts)
            if kinds and kinds <= {int, float} and not computed and not isinstance(after, ast.Expr):
                own, above = lines[node.lineno - 1 : node.end_lineno], lines[node.lineno - 2]
                if "#" not in "".join(own) and not above.startswith("#"):
                    bare.append(f"{file.name}: {own[0]}")
    assert not bare


def test_the_tests_mirror_the_packages():
    folders = {file.parent.relative_to(ROOT / "tests") for file in ROOT.glob("tests/**/test_*.py")}
    assert len(folders) > 20 and all((ROOT / each / "__init__.py").exists() for each in folders)


def test_no_array_has_the_platforms_integer():
    """On Windows with numpy 1, ``int`` has 32 bits."""
    found = []
    for file in (f for top in ("core", "processing") for f in (ROOT / top).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and re.match(r"np\.|.*\.astype$", ast.unparse(node.func)):
                given = [*node.args, *(each.value for each in node.keywords)]
                found += [(file.name, node.lineno) for a in given if getattr(a, "id", "") == "int"]
    assert not found
