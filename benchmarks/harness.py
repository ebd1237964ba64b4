"""What the benchmarks share: reference data, timing, peak memory and printing."""

from __future__ import annotations

import inspect
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, Callable

HERE = Path(__file__).resolve().parent
DATA = Path(os.environ.get("VARIOLITH_DATA", HERE.parent.parent / "shared" / "data"))


def data(name: str) -> Path:
    if not (DATA / name).exists():
        sys.exit(f"{DATA / name} is missing. Point VARIOLITH_DATA at the reference data.")
    return DATA / name


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The shortest time of some runs, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def isolated(work: Callable[..., Any], *arguments: Any, **environment: str) -> tuple[Any, float]:
    """Call a benchmark's function in a new process. Returns its result and peak memory in MB."""
    module = Path(inspect.getfile(work)).stem
    code = (
        f"import json, pathlib, {module}; result = {module}.{work.__name__}(*{arguments!r}); "
        "peak = pathlib.Path('/proc/self/status').read_text().split('VmHWM:')[1].split()[0]; "
        "print(json.dumps([result, int(peak) * 1024 / 1e6]))"
    )
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=HERE,
        env={**os.environ, **environment},
        stdout=subprocess.PIPE,
        check=True,
        text=True,
    )
    result, peak = json.loads(done.stdout.splitlines()[-1])
    return result, peak


def row(*cells: object) -> None:
    """Print one row of a Markdown table."""
    texts = [f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in cells]
    print("| " + " | ".join(texts) + " |", flush=True)


def header(*cells: str) -> None:
    row(*cells)
    row(*["---"] * len(cells))


def main(*parts: Callable[[], None]) -> None:
    """Run the parts named on the command line, or all."""
    for part in parts:
        if len(sys.argv) < 2 or part.__name__ in sys.argv[1:]:
            print(f"\n## {part.__name__}: {inspect.getdoc(part)}\n", flush=True)
            part()
