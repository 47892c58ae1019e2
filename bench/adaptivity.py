"""What the adaptive loop costs beyond its last solve and for following a model, and what marking regions gains."""

from functools import partial

from harness import ROOT, Report, in_turn, mesh, require_agreement, run, table

CASES: dict[str, list[object]] = {
    "L-shape, degree 1": ["-mesh", mesh("lshape_quad"), "-refine_uniform", 1],
    "L-shape, degree 2": ["-mesh", mesh("lshape_quad"), "-refine_uniform", 1, "-degree", 2],
    "Fichera, degree 1": ["-mesh", mesh("fichera_hex"), "-refine_uniform", 1],
    "Bracket, degree 2": ["-mesh", mesh("bracket"), "-degree", 2]}


def last_step(report: Report) -> float:
    return float(report["adaptation"][-1]["seconds"])


def adaptive_cost(_: int) -> str:
    rows = []
    for name, arguments in CASES.items():
        reports = [run("poisson", [*arguments, "-adapt_max_dofs", 1e6], ranks) for ranks in (1, 3)]
        require_agreement(f"{name}: the energy on three ranks", reports[1]["energy"], reports[0]["energy"], 1e-6)
        total = reports[0]["seconds"]["total"]
        rows.append([name, f"{reports[0]['dofs']:,}", len(reports[0]["adaptation"]), f"{total:.1f}",
                     f"{last_step(reports[0]):.2f}", f"**{total / last_step(reports[0]):.1f}**",
                     f"{reports[1]['cells'] - reports[0]['cells']:,}"])
    return table(["Case", "Dofs", "Meshes", "Whole run (s)", "Last set-up and solve (s)", "Ratio",
                  "More cells on 3 ranks"], rows)


def region_share(_: int) -> str:
    """Steps overshoot a tolerance by chance, so times are scaled to one error at the optimal rate."""
    shares = (1, 0.5, 0.25)
    rows = []
    for name, arguments in CASES.items():
        costs = []
        for share in shares:
            report = run("poisson", [*arguments, "-adapt_max_dofs", 2e5, "-adapt_region_share", share])
            power = report["dimension"] / int(name[-1])
            costs.append(report["seconds"]["total"] * report["adaptation"][-1]["estimate"] ** power)
        rows.append([name, *(f"{cost / costs[0]:.2f}" for cost in costs)])
    return table(["Case", *(f"Share {share}" for share in shares)], rows)


def following_the_model(repeats: int) -> str:
    """The two runs adapt differently, so each time is divided by the dofs of all its meshes."""
    flange = ["-mesh", ROOT / "inputs" / "meshes" / "flange.geo", "-degree", 2, "-dirichlet_bolts", 0]
    problems: dict[str, tuple[str, list[object]]] = {
        "Heat": ("poisson", ["-adapt_max_dofs", 3e5]),
        "Elasticity": ("elasticity", ["-young", 210e3, "-traction_end", "1,0,0", "-adapt_max_dofs", 3e5])}
    rows = []
    for name, (program, data) in problems.items():
        reports = in_turn([partial(run, program, [*flange, *data, "-geometry", geometry])
                           for geometry in ("model", "mesh")], repeats)
        require_agreement(f"{name}: the energy on the model", reports[0]["energy"], reports[1]["energy"], 0.02)
        dofs = [sum(step["dofs"] for step in report["adaptation"]) for report in reports]
        seconds = [report["seconds"]["total"] for report in reports]
        rows.append([name, f"{dofs[0]:,} / {dofs[1]:,}", f"{seconds[0]:.1f} / {seconds[1]:.1f}",
                     f"**{seconds[0] / dofs[0] * dofs[1] / seconds[1]:.2f}**"])
    return table(["Problem", "Dofs of all meshes", "Whole run (s)", "Ratio for each dof"], rows)
