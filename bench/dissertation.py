#!/usr/bin/env python3
"""Reruns the tables of Capodaglio's dissertation, and prints our figures with the printed ones in brackets."""

import argparse
import math
import tomllib
from collections.abc import Callable, Iterator
from typing import Any

from harness import ROOT, Report, mesh, run, table

Column = dict[str, Any]


def radius(value: float) -> str:
    if value < 1e-11:
        return "<1e-11"  # Rounding hides the digits.
    if 1e-3 <= value < 100:
        return f"{value:#.3g}".lstrip("0")
    return f"{value:.2e}".replace("e-0", "e-").replace("e+0", "e")


def iterations_and_rate(report: Report) -> str:
    digits = math.log10(report["residuals"][0] / report["residuals"][-1])
    return f"{report['iterations']}/{digits / report['iterations']:.2f}"


# The program that measures a figure, and how to read it from the report.
MEASURES: dict[str, tuple[str, Callable[[Report], str]]] = {
    "radius": ("spectrum", lambda report: radius(report["spectral_radius"])),
    "squared radius": ("spectrum", lambda report: radius(report["spectral_radius"] ** 2)),
    "iterations": ("poisson", lambda report: str(report["iterations"])),
    "iterations and rate": ("poisson", iterations_and_rate),
}


def figures(name: str, column: Column, max_dofs: float, ranks: int) -> Iterator[str]:
    """Our figure for each row, or a dash from the row on whose size, judged by the two before it, is too large."""
    program, read = MEASURES[column["measure"]]
    options = ["-options_file", ROOT / "inputs" / "dissertation" / f"table_{name.replace('.', '_')}.opts",
               *column["options"].split(), *(["-mesh", mesh(column["mesh"])] if "mesh" in column else []),
               *(["-eps_tol", 1e-4] if program == "spectrum" else [])]
    sizes: list[int] = []
    for value in column["values"]:
        if len(sizes) >= 2 and sizes[-1] ** 2 / sizes[-2] > max(max_dofs, sizes[-1]):
            yield "–"
            continue
        report = run(program, [*options, column["vary"], value], ranks)
        sizes.append(report["dofs"])
        yield read(report)


def main() -> None:
    tables = tomllib.loads((ROOT / "bench" / "dissertation.toml").read_text())
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help="such as II.1 (all)")
    parser.add_argument("--max-dofs", type=float, default=1e5, help="leave out larger meshes; may be inf (%(default)g)")
    parser.add_argument("--ranks", type=int, default=1, help="on more than one, ILU is block ILU (%(default)s)")
    arguments = parser.parse_args()
    for name in set(arguments.tables) - set(tables):
        parser.error(f"there is no table {name}; choose from {', '.join(tables)}")
    for name in arguments.tables or tables:
        spec = tables[name]
        columns = [[f"{ours} ({printed})" for ours, printed in
                    zip(figures(name, spec | column, arguments.max_dofs, arguments.ranks), column["printed"].split())]
                   for column in spec["columns"]]
        header = [spec["label"], *(column["name"] for column in spec["columns"])]
        print(f"Table {name}\n\n{table(header, list(zip(spec.get('rows', spec['values']), *columns)))}\n", flush=True)


if __name__ == "__main__":
    main()
