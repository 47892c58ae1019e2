#!/usr/bin/env python3
"""Runs hangfem and its peers in turn, checks that the answers agree, and writes the tables of docs/speed.md."""

import argparse
import re
from collections.abc import Callable

from adaptivity import adaptive_cost, following_the_model, region_share
from against_amg import blocks, elasticity, parts, plate
from against_dealii import dealii
from against_dolfinx import dolfinx
from against_release import flow_release, release
from dynamics import modes, time_steps
from flow_against_dolfinx import dolfinx_flow
from flow_speed import flow_growth, flow_sizes, flow_solvers
from hard_parts import hard_parts, large_hard_parts
from harness import BIN, ROOT, output_of
from library import library
from scaling import many_ranks, sizes, two_ranks

PAGE = ROOT / "docs" / "speed.md"


def kernels(_: int) -> str:
    output_of([ROOT / "scripts" / "build.sh", "bench-kernels"])
    return output_of([BIN / "bench-kernels", "-mesh", ROOT / "inputs" / "meshes"]).strip()


TABLES: dict[str, Callable[[int], str]] = {
    measure.__name__: measure
    for measure in (release, hard_parts, large_hard_parts, dolfinx, dealii, parts, elasticity, plate, blocks,
                    flow_release, dolfinx_flow, flow_solvers, flow_sizes, flow_growth, library, adaptive_cost,
                    region_share, following_the_model, time_steps, modes, sizes, two_ranks, many_ranks, kernels)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=list(TABLES), help=f"default: {' '.join(TABLES)}")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if unknown := set(options.tables) - set(TABLES):
        parser.error(f"there is no table {unknown.pop()}")
    output_of([ROOT / "scripts" / "install.sh", "test"])
    output_of([ROOT / "scripts" / "build.sh", "hangfem-poisson", "hangfem-elasticity", "hangfem-cavity",
               "hangfem-boussinesq", "bench-user_poisson"])
    for name in options.tables:
        text = TABLES[name](options.repeats)
        print(text, end="\n\n", flush=True)
        PAGE.write_text(re.sub(rf"(<!-- {name} -->\n)(\|.*\n)*", rf"\g<1>{text}\n", PAGE.read_text()))


if __name__ == "__main__":
    main()
