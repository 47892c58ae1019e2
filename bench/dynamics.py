"""What a step in time costs beside a steady run, and modes beside shift-and-invert with MUMPS."""

from functools import partial

from harness import in_turn, mesh, require_agreement, run, table, to_answer

FLANGE = ["-mesh", mesh("flange"), "-degree", 2]
# The last entry is a step of a hundredth of the slowest decay's time, or more.
HEATED: dict[str, tuple[list[object], float]] = {
    "Cube, degree 1": (["-mesh", mesh("cube_hex"), "-refine_uniform", 6], 0.002),
    "Cube, degree 2": (["-mesh", mesh("cube_hex"), "-refine_uniform", 5, "-degree", 2], 0.002),
    "Flange, degree 2": ([*FLANGE, "-refine_uniform", 3, "-dirichlet_bolts", 0], 50)}
STEPS = 50
MUMPS = ["-eps_type", "krylovschur", "-st_ksp_type", "preonly", "-st_pc_type", "cholesky",
         "-st_pc_factor_mat_solver_type", "mumps"]


def time_steps(repeats: int) -> str:
    rows = []
    for name, (arguments, step) in HEATED.items():
        timed, steady = in_turn([partial(run, "poisson", [*arguments, "-time_step", step, "-time_end", STEPS * step]),
                                 partial(run, "poisson", arguments)], repeats)
        each = timed["seconds"]["solve"] / STEPS
        recorded = (timed["seconds"]["total"] - timed["seconds"]["setup"]) / STEPS
        rows.append([name, f"{timed['dofs']:,}",
                     f"{sum(row['iterations'] for row in timed['history']) / STEPS:.1f} / {steady['iterations']}",
                     f"{each:.2f} / {to_answer(steady):.2f}", f"**{each / to_answer(steady):.2f}**",
                     f"{recorded / to_answer(steady):.2f}"])
    return table(["Case", "Dofs", "Iterations", "A step / the steady run (s)", "Share", "With its fluxes"], rows)


def modes(_: int) -> str:
    arguments = [*FLANGE, "-refine_uniform", 2, "-young", 210e3, "-density", 7.85e-9, "-dirichlet_bolts", 0,
                 "-modes", 10]
    ours, peer = run("elasticity", arguments), run("elasticity", [*arguments, *MUMPS])
    for found, expected in zip(ours["eigenvalues"], peer["eigenvalues"], strict=True):
        require_agreement("An eigenvalue of the flange", found, expected, 1e-7)
    return table(["Dofs", "Mesh to answer (s)", "Share", "Peak memory (MB)", "Share"],
                 [[f"{ours['dofs']:,}", f"{to_answer(ours):.0f} / {to_answer(peer):.0f}",
                   f"**{to_answer(ours) / to_answer(peer):.2f}**",
                   f"{ours['peak_memory_mb']:.0f} / {peer['peak_memory_mb']:.0f}",
                   f"**{ours['peak_memory_mb'] / peer['peak_memory_mb']:.2f}**"]])
