#!/usr/bin/env python3
"""Measures what docs/fourier.md reports: fourier.py [analysis] [tetrahedra] [domains] [auto]. With no word, all."""

import csv
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from harness import ROOT, Report, median_of, mesh, require_agreement, run, table

RICHARDSON = ["-ksp_type", "richardson"]
SMOOTHERS = ["jacobi -omega 0.8", "gauss_seidel", "colour", "line", "zebra_line", "plane", "zebra_plane"]


def reference(name: str) -> list[dict[str, str]]:
    with open(ROOT / "tests" / "reference" / name) as file:
        return list(csv.DictReader(file, delimiter="\t"))


def late_rate(report: Report, cycles: int = 3) -> float:
    return float((report["residuals"][-1] / report["residuals"][-1 - cycles]) ** (1 / cycles))


def analysis() -> str:
    errors, seconds = [], []
    for row in reference("lfa.tsv"):
        report = run("lfa", row["options"].split())
        errors += [abs(report[key] - float(row[key])) for key in ["smoothing_factor", "two_grid_factor"]]
        seconds.append(report["seconds"]["total"])
    header = ["Rows", "Largest error", "Longest time"]
    return table(header, [[len(seconds), f"{max(errors):.0e}", f"{max(seconds):.2f} s"]])


def write_tetrahedron(file: Path, vertices: str) -> None:
    numbers = vertices.split(",")
    nodes = "".join(f"{v + 1} {' '.join(numbers[3 * v:3 * v + 3])}\n" for v in range(4))
    file.write_text(f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n{nodes}$EndNodes\n"
                    "$Elements\n1\n1 4 2 1 1 1 2 3 4\n$EndElements\n")


def tetrahedra() -> str:
    """The spectral radius of a W(1,1)-cycle, which is that of two grids, beside its prediction."""
    rows = []
    with tempfile.TemporaryDirectory() as directory:
        file = Path(directory) / "tetrahedron.msh"
        for shape in reference("tetrahedra.tsv"):
            write_tetrahedron(file, shape["vertices"])
            rows.append([shape["name"]])
            for smoother in SMOOTHERS:
                report = run("spectrum", ["-mesh", file, "-mesh_order", "file", "-refine_uniform", 6, "-cycle", "w",
                                          "-post_order", "forwards", "-radius_only", "-eps_tol", 1e-2,
                                          "-smoother", *smoother.split()])
                rows[-1].append(f"{report['spectral_radius']:.3f} / {report['predicted_rate']:.3f}")
    return table(["Shape", *(f"`{smoother}`" for smoother in SMOOTHERS)], rows)


def domains() -> str:
    rows = []
    for name, levels, smoother in [("half_ball", 5, "colour -smoother_pre 4"), ("half_ball", 5, "lfa"),
                                   ("regular_wedge_needle", 6, "lfa")]:
        arguments = ["-mesh", mesh(name), "-refine_uniform", levels, *RICHARDSON, "-smoother", *smoother.split()]
        report = run("poisson", arguments)
        rows.append([f"`{name}`, {levels}", f"`{smoother}`", f"{report['predicted_rate']:.2f}",
                     f"{late_rate(report):.2f}", f"{report['smoothing_work']:.0f}",
                     f"{report['seconds']['solve'] / report['iterations']:.3f} s",
                     f"{report['choosing_seconds'] / report['seconds']['total']:.0%}"])
    return table(["Mesh, levels", "Smoother", "Predicted", "Measured", "Work", "A cycle", "Choosing"], rows)


def auto() -> str:
    rows = []
    for name, levels in [("cube_tet.msh", 5), ("half_ball.msh", 5), ("regular_wedge_needle.msh", 6),
                         ("boundary_layer_quad.geo", 7), ("boundary_layer_hex.geo", 5)]:
        arguments = ["-mesh", ROOT / "inputs" / "meshes" / name, "-refine_uniform", levels]
        chebyshev, lfa = (median_of([run("poisson", [*arguments, "-smoother", smoother]) for _ in range(3)])
                          for smoother in ["chebyshev", "lfa"])
        require_agreement(f"the energy on {name}", lfa["energy"], chebyshev["energy"], 1e-8)
        chosen = run("poisson", arguments).get("smoother", "chebyshev")
        rows.append([f"`{Path(name).stem}`, {levels}", f"{lfa['dofs']:,}", chebyshev["iterations"], lfa["iterations"],
                     f"{chebyshev['seconds']['total'] / lfa['seconds']['total']:.2f}", f"`{chosen}`"])
    return table(["Mesh, levels", "Dofs", "Iterations: `chebyshev`", "`lfa`", "Speed-up by `lfa`", "`auto`"], rows)


def main() -> None:
    parts: dict[str, Callable[[], str]] = {part.__name__: part for part in [analysis, tetrahedra, domains, auto]}
    if not set(sys.argv[1:]) <= set(parts):
        raise SystemExit(__doc__)
    for name in sys.argv[1:] or parts:
        print(parts[name](), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
