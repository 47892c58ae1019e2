"""Times the cases of tests/cases/robust.toml against the last release, and against MUMPS and algebraic multigrid."""

import shlex
import statistics
import tomllib
from pathlib import Path

from against_amg import BOOMERAMG
from harness import BIN, ROOT, Report, attempt, median_of, output_of, require_agreement, run, table, to_answer

CASES = ROOT / "tests" / "cases"
PEERS = {"MUMPS": ["-pc_type", "cholesky", "-pc_factor_mat_solver_type", "mumps"],
         "BoomerAMG": BOOMERAMG[:-2],  # Aggressive coarsening loses on hard problems.
         "GAMG": ["-pc_type", "gamg"]}
PATIENCE = 5  # A peer is stopped at this multiple of our time.
START_SECONDS = 1  # of a process, before it opens the mesh


def cases(large: bool) -> list[tuple[str, str, list[object]]]:
    """The name, the program and the arguments of each."""
    found = []
    for name, case in tomllib.loads((CASES / "robust.toml").read_text()).items():
        if large and "large" not in case:
            continue
        program, *words = shlex.split(case["run"] + (" " + case["large"] if large else ""))
        arguments: list[object] = [CASES / word if before == "-mesh" else word
                                   for before, word in zip(["", *words], words)]
        found.append((name, program, arguments))
    return found


def answer(report: Report) -> float:
    return float(report["probes"][0][1] if report.get("probes") else report["energy"])


def against_best_peer(name: str, program: str, arguments: list[object], ours: Report) -> list[object]:
    best, limit = "", PATIENCE * to_answer(ours)
    for peer, options in PEERS.items():
        theirs = attempt(program, [*arguments, *options], BIN, limit + START_SECONDS)
        if theirs and theirs["converged"] and to_answer(theirs) < limit:
            # Rounding moves each answer by up to the residual that it leaves.
            require_agreement(f"{name}: the answer of {peer}", answer(theirs), answer(ours),
                              max(1e-6, *(report.get("attainable_residual", 0) for report in (ours, theirs))))
            best, limit = peer, to_answer(theirs)
    return [best, f"**{limit / to_answer(ours):.1f}**"] if best else ["", f"over {PATIENCE}"]


def measure(program: str, arguments: list[object], repeats: int) -> tuple[Report, list[object]]:
    ours = median_of([run(program, arguments) for _ in range(repeats)])
    return ours, [f"{ours['dofs']:,}", ours["iterations"], f"{to_answer(ours):.2f}"]


def hard_parts(repeats: int) -> str:
    released = Path(output_of([ROOT / "bench" / "build_release.sh"]).strip())
    rows, gains = [], []
    for name, program, arguments in cases(large=False):
        ours, figures = measure(program, arguments, repeats)
        old = attempt(program, [*arguments, "-ksp_max_it", 5000], released)
        if not old:
            raise SystemExit(f"{name}: the release gave no report")
        gains.append(to_answer(old) / to_answer(ours))
        rows.append([f"`{name}`", *figures, old["iterations"] if old["converged"] else "fails", f"**{gains[-1]:.1f}**",
                     *against_best_peer(name, program, arguments, ours)])
    rows.append(["Geometric mean", "", "", "", "", f"**{statistics.geometric_mean(gains):.1f}**", "", ""])
    return table(["Case", "Dofs", "Iterations", "Mesh to answer (s)", "The release's iterations", "Ratio to it",
                  "Best peer", "Ratio to that"], rows)


def large_hard_parts(repeats: int) -> str:
    rows = []
    for name, program, arguments in cases(large=True):
        ours, figures = measure(program, arguments, repeats)
        rows.append([f"`{name}`", *figures, f"{ours['peak_memory_mb']:.0f}",
                     *against_best_peer(name, program, arguments, ours)])
    return table(["Case", "Dofs", "Iterations", "Mesh to answer (s)", "Peak memory (MB)", "Best peer", "Ratio"], rows)
