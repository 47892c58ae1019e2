#!/usr/bin/env python3
"""Solves the rows of speed.tsv with hangfem and with deal.II in turn, and checks that the answers agree."""

import argparse
import csv
import json

from harness import ROOT, Report, median_of, mesh, output_of, require_agreement, run, table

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


def run_peer(case: Case) -> Report:
    text = output_of([PEER_BUILD / "dealii_poisson", mesh(case["mesh"]), *(case[name] for name in OPTIONS)])
    report: Report = json.loads(text[text.index("{"):])
    return report


def compare(case: Case, repeats: int, peer_repeats: int) -> list[object]:
    peer = median_of([run_peer(case) for _ in range(peer_repeats)])
    ours = median_of([run("poisson", arguments_of(case)) for _ in range(repeats)])
    require_agreement(f"{case['case']}: our number of cells", ours["cells"], peer["cells"], 0)
    require_agreement(f"{case['case']}: our energy", ours["energy"], peer["energy"], 1e-8)
    return [f"`{case['case']}`", f"{ours['dofs']:,}", f"{ours['iterations']} / {peer['iterations']}",
            f"{ours['seconds']['setup']:.2f} / {peer['seconds']['setup']:.0f}",
            f"{ours['seconds']['solve']:.3f} / {peer['seconds']['solve']:.2f}",
            f"**{peer['seconds']['solve'] / ours['seconds']['solve']:.1f}**", case["target"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(cases()), help="default: all")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--peer-repeats", type=int, default=1, help="its set-up takes minutes")
    options = parser.parse_args()
    output_of([ROOT / "scripts" / "build.sh", "hangfem-poisson"])
    build_peer()
    rows = [compare(cases()[name], options.repeats, options.peer_repeats) for name in options.cases]
    print(table(["Case", "Dofs", "Iterations", "Set-up (s)", "Solve (s)", "Solve ratio", "Target"], rows))


if __name__ == "__main__":
    main()
