"""Runs hangfem's programs for the benchmarks, and formats their tables."""

import json
import os
import statistics
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "DEAL_II_NUM_THREADS": "1",
               "OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}

Report = dict[str, Any]


def mesh(name: str) -> Path:
    return ROOT / "inputs" / "meshes" / f"{name}.msh"


def output_of(command: Sequence[object]) -> str:
    words = [str(word) for word in command]
    result = subprocess.run(words, env=ENVIRONMENT, capture_output=True, text=True)
    if result.returncode != 0:
        raise SystemExit(f"{' '.join(words)} failed:\n{result.stdout[-2000:]}{result.stderr[-2000:]}")
    return result.stdout


def run(program: str, arguments: Sequence[object], ranks: int = 1) -> Report:
    launcher = ["mpirun", "--oversubscribe", "-n", ranks] if ranks > 1 else []
    with tempfile.TemporaryDirectory() as directory:
        file = Path(directory) / "report.json"
        output_of([*launcher, ROOT / "build" / "bin" / f"hangfem-{program}", *arguments, "-report", file])
        report: Report = json.loads(file.read_text())
    return report


def median_of(reports: Sequence[Report]) -> Report:
    """The first report, with the median of each time."""
    seconds = {key: statistics.median(report["seconds"][key] for report in reports) for key in reports[0]["seconds"]}
    return {**reports[0], "seconds": seconds}


def require_agreement(what: str, found: float, expected: float, tolerance: float) -> None:
    if not abs(found - expected) <= tolerance * abs(expected):
        raise SystemExit(f"{what} is {found!r}, but should be {expected!r}")


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(str(entry) for entry in line) + " |" for line in lines)
