"""How time, memory and messages grow with the unknowns and the ranks."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from against_dealii import arguments_of, cases
from harness import (BIN, Report, bytes_per_dof, in_turn, median_of, mesh, output_of, repeated, require_agreement, run,
                     table, to_answer)

# Long enough for a virtual machine to hand freed pages back to its host, after which they are slow to touch.
PAUSE_SECONDS = 15


def sizes(repeats: int) -> str:
    def after_pause(arguments: list[object]) -> Report:
        time.sleep(PAUSE_SECONDS)
        return run("poisson", arguments)

    rows = []
    for uniform in (6, 7, 8):
        arguments: list[object] = ["-mesh", mesh("cube_hex"), "-refine_uniform", uniform]
        count = repeats if uniform < 8 else 1
        rested = median_of([after_pause(arguments) for _ in range(count)])
        report = repeated("poisson", arguments, count)
        require_agreement("the energy", report["energy"], 0.6453920, 0.6 / 4**uniform + 1e-7)
        rows.append([f"{report['dofs']:,}", report["iterations"], f"{to_answer(report):.1f}",
                     *(f"{1e9 * to_answer(each) / report['dofs']:.0f}" for each in (report, rested)),
                     f"{bytes_per_dof(report):.0f}"])
    return table(["Dofs", "Iterations", "Mesh to answer (s)", "Nanoseconds a dof", "The same after a pause",
                  "Bytes a dof"], rows)


def two_ranks(repeats: int) -> str:
    def beside_another(arguments: list[object]) -> Report:
        with ThreadPoolExecutor(2) as pool:
            return median_of(list(pool.map(partial(run, "poisson"), [arguments] * 2)))

    rows = []
    for name, case in cases().items():
        if case["degree"] == "2":
            arguments = arguments_of(case)
            one, two, crowded = in_turn([partial(run, "poisson", arguments), partial(run, "poisson", arguments, 2),
                                         partial(beside_another, arguments)], 3 * repeats)
            require_agreement(f"{name}: the energy on two ranks", two["energy"], one["energy"], 1e-9)
            rows.append([f"`{name}`", f"{one['seconds']['solve'] / two['seconds']['solve']:.2f}",
                         f"{to_answer(one) / to_answer(two):.2f}", f"{2 * to_answer(one) / to_answer(crowded):.2f}"])
    return table(["Case", "Gain in the solve", "Gain from mesh to answer", "The same for two separate runs"], rows)


def many_ranks(_: int) -> str:
    ranks = 16
    rows = []
    for name in ("uniform_q1", "corner_q2", "shell_q2"):
        arguments = arguments_of(cases()[name])
        text = output_of(["mpirun", "--oversubscribe", "-n", ranks, BIN / "hangfem-poisson",
                          *arguments, "-log_view"])
        report = {key: int(value) for key, value in re.findall(r"^(iterations|max_rank_unknowns) +(\d+)$", text, re.M)}
        unknowns = int(re.findall(r"^ +\d+ +\d +\d+ +(\d+) +\d+$", text, re.M)[-1])
        # The stage's line has its time, flops, messages, their mean length and reductions, each with a share.
        figures = re.findall(r"^ *\d+: +Solve: (.*)$", text, re.M)[0].split()
        messages = float(figures[4]) / ranks / report["iterations"]
        rows.append([f"`{name}`", f"{report['iterations']} / {run('poisson', arguments)['iterations']}",
                     f"{report['max_rank_unknowns'] * ranks / unknowns:.2f}", f"{messages:.0f}",
                     f"{messages * float(figures[6]) / 1e6:.2f}", f"{float(figures[8]) / report['iterations']:.0f}"])
    return table(["Case", "Iterations on 16 ranks / on 1", "Most unknowns over the mean", "Messages", "Megabytes",
                  "Reductions"], rows)
