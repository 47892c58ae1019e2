"""Solves the rows of speed.tsv with hangfem and with deal.II in turn, and checks that the answers agree."""

import csv
import json
from functools import partial

from harness import ROOT, Report, bytes_per_dof, in_turn, mesh, output_of, require_agreement, run, table, to_answer

PEER_BUILD = ROOT / "build-peer"
OPTIONS = ["degree", "refine_uniform", "refine_steps", "refine_where", "coefficient"]

Case = dict[str, str]


def cases() -> dict[str, Case]:
    with open(ROOT / "bench" / "speed.tsv") as file:
        return {row["case"]: row for row in csv.DictReader(file, delimiter="\t")}


def arguments_of(case: Case) -> list[object]:
    return ["-mesh", mesh(case["mesh"]), *(word for name in OPTIONS for word in (f"-{name}", case[name]))]


def build_peer() -> None:
    output_of([ROOT / "scripts" / "install.sh", "bench"])
    output_of(["cmake", "-S", ROOT / "bench" / "peer", "-B", PEER_BUILD])
    output_of(["cmake", "--build", PEER_BUILD])


def run_peer(case: Case, *words: str) -> Report:
    text = output_of([PEER_BUILD / "dealii_poisson", mesh(case["mesh"]), *(case[name] for name in OPTIONS), *words])
    report: Report = json.loads(text[text.index("{"):])
    return report


def compare(case: Case, repeats: int) -> list[object]:
    orders: list[list[str]] = [[], ["degree_first"]] if case["degree"] != "1" else [[]]
    ours, *peers = in_turn([partial(run, "poisson", arguments_of(case)),
                            *(partial(run_peer, case, *words) for words in orders)], repeats)
    peer = min(peers, key=lambda report: float(report["seconds"]["solve"]))
    require_agreement(f"{case['case']}: our number of cells", ours["cells"], peer["cells"], 0)
    require_agreement(f"{case['case']}: our energy", ours["energy"], peer["energy"], 1e-8)
    return [f"`{case['case']}`", f"{ours['dofs']:,}", "mesh" if peer is peers[0] else "degree",
            f"{ours['iterations']} / {peer['iterations']}",
            f"{ours['seconds']['setup']:.2f} / {peer['seconds']['setup']:.0f}",
            f"{ours['seconds']['solve']:.3f} / {peer['seconds']['solve']:.2f}",
            f"**{peer['seconds']['solve'] / ours['seconds']['solve']:.1f}**", case["target"],
            f"{peer['seconds']['solve'] / to_answer(ours):.1f}", f"{bytes_per_dof(ours):.0f}"]


def dealii(repeats: int) -> str:
    build_peer()
    return table(["Case", "Dofs", "It coarsens first", "Iterations", "Set-up (s)", "Solve (s)", "Solve ratio", "Target",
                  "Its solve over our set-up and solve", "Our bytes a dof"],
                 [compare(case, repeats) for case in cases().values()])
