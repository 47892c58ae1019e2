"""Holds the programs and the library to what each release under tests/released offered.

A release's folder is never edited. To make one, copy its inputs and examples, write runs.txt and options.txt, and run
    HANGFEM_BIN=<that release's programs> test_released.py --record FOLDER
"""

import json
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from programs import BIN, ROOT

RELEASES = sorted((ROOT / "tests" / "released").iterdir())
# These tell how an answer was found and what that cost. They must keep their types, but may improve.
METHOD = {"seconds", "peak_memory_mb", "choosing_seconds", "residuals", "cycles", "max_rank_unknowns", "levels",
          "operator_type", "smoother", "smoothed_cells", "smoother_choices", "smoothing_work", "predicted_rate",
          "newton", "newton_iterations", "linear_iterations", "eigenvalues"}
# A spectrum is computed to 1e-4 of its distance from 0 or 1, an optimum to less, and the rest to the solver's 1e-10.
TOLERANCES = {"spectral_radius": 1e-3, "condition_number": 1e-3, "omega": 1e-3, "smoothing_factor": 1e-4,
              "two_grid_factor": 1e-4, "error_l2": 1e-4}
EXAMPLES = [["own_equation", "meshes/square_mixed.msh"], ["own_equation", "meshes/cube_hex.msh", "-smoother", "ssc"],
            ["own_petsc_code", "meshes/square_mixed.msh"]]


def lines(file):
    return [line for line in file.read_text().splitlines() if line and not line.startswith("#")]


def gmsh_version():
    return subprocess.run(["gmsh", "-version"], stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          text=True).stdout.strip()


def run(release, command):
    """The output of a command in a copy of the release's inputs, and its report if it writes one."""
    with tempfile.TemporaryDirectory() as scratch:
        inputs = Path(shutil.copytree(release / "inputs", Path(scratch) / "inputs"))
        result = subprocess.run(command, cwd=inputs, capture_output=True, text=True, timeout=600)
        if result.returncode != 0 or "had no effect" in result.stderr:
            raise AssertionError(f"{command} ends with {result.returncode}:\n{result.stderr}")
        report = inputs / "report.json"
        return result.stdout, json.loads(report.read_text()) if report.exists() else None


def report_of(release, line):
    program, *arguments = shlex.split(line)
    return run(release, [BIN / f"hangfem-{program}", *arguments, "-report", "report.json"])[1]


def figures_of(release, example, program):
    """What an example prints, on the two ranks that one of them needs."""
    text = run(release, ["mpirun", "-n", "2", program, *example[1:]])[0]
    return ({f"energy_{degree}": float(value) for degree, value in re.findall(r"degree (\d): energy (\S+)", text)}
            | {"iterations": int(count) for count in re.findall(r"(\d+) iterations; wrote", text)})


def all_text(release, line):
    """A run's arguments, and the option files that they lead to, as a command line."""
    text = line
    for name in re.findall(r"-options_file\w* (\S+)", line):
        content = re.sub(r"#.*", "", next((release / "inputs").rglob(Path(name).name)).read_text())
        text += " " + all_text(release, re.sub(r"^(\w+):", r"-\1", content, flags=re.M))
    return text


def magnitude(value):
    if isinstance(value, (list, dict)):
        return max(map(magnitude, value.values() if isinstance(value, dict) else value), default=0)
    return abs(value) if isinstance(value, float) else 0


def differences(old, new, values, path=(), scale=0):
    """Where `new` lacks something of `old`, has another type, or, if `values` is true, has another value."""
    key = next((part for part in reversed(path) if isinstance(part, str)), "")
    values = values and key not in METHOD
    if type(old) is not type(new):
        yield f"{path}: {new!r} in the place of {old!r}"
    elif isinstance(old, (dict, list)):
        scale = magnitude(old) if key in ("fluxes", "forces", "nusselt", "probes") else scale
        if isinstance(old, list) and values and len(old) != len(new):
            yield f"{path}: {len(new)} entries, not {len(old)}"
        for part in old if isinstance(old, dict) else range(min(len(old), len(new), len(old) if values else 1)):
            if isinstance(old, dict) and part not in new:
                yield f"{path}: {part} is missing"
            else:
                yield from differences(old[part], new[part], values, (*path, part), scale)
    elif values and key == "iterations":
        if new > 1.25 * old + 2:
            yield f"{path}: {new} iterations, not {old}"
    elif values and isinstance(old, float):
        if not abs(new - old) <= max(TOLERANCES.get(key, 1e-6) * max(abs(old), scale), 1e-9):
            yield f"{path}: {new!r}, not {old!r}"
    elif values and new != old:
        yield f"{path}: {new!r}, not {old!r}"


class Released(unittest.TestCase):
    def test_each_run_gives_its_keys_and_values(self):
        for release in RELEASES:
            expected = json.loads((release / "expected.json").read_text())
            same_gmsh = expected["gmsh"] == gmsh_version()
            for line in lines(release / "runs.txt"):
                with self.subTest(release=release.name, run=line):
                    # Another Gmsh makes other cells of a script, unless they are all prescribed.
                    meshed = re.search(r"(heat_sink|plate_with_hole)\.geo", all_text(release, line))
                    # That release kept the facets of a curved model, which gave a wrong stress.
                    faceted = release.name == "afd3ccf" and "plate_with_hole.geo" in all_text(release, line)
                    report = report_of(release, f"{line} -geometry mesh" if faceted else line)
                    found = differences(expected["runs"][line], report, same_gmsh or not meshed)
                    self.assertEqual(list(found), [])

    def test_each_example_builds_unchanged_and_gives_its_figures(self):
        for release in RELEASES:
            expected = json.loads((release / "expected.json").read_text())["examples"]
            for example in EXAMPLES:
                with self.subTest(release=release.name, example=example):
                    figures = figures_of(release, example, BIN.parent / "tests" / f"{release.name}-{example[0]}")
                    self.assertEqual(list(differences(expected[" ".join(example)], figures, True)), [])

    def test_the_runs_use_each_option_and_each_file(self):
        for release in RELEASES:
            text = " ".join(all_text(release, line) for line in lines(release / "runs.txt")) + " -report "
            patterns = {name: re.escape(name).replace("GROUP", r"\w+") for name in lines(release / "options.txt")}
            unused = {name for name, pattern in patterns.items() if not re.search(rf"\s{pattern}\s", text)}
            self.assertEqual(unused, {"-help", "-version"})
            for name in unused:
                self.assertIn("hangfem", run(release, [BIN / "hangfem-poisson", name])[0])
            files = [file for kind in ("*.opts", "*.yaml") for file in (release / "inputs").rglob(kind)]
            self.assertEqual([file.name for file in files if file.name not in text], [])

    def test_a_change_is_noticed(self):
        old = {"energy": 1.0, "dofs": 9, "iterations": 8, "fluxes": {"a": 1.0, "b": 1e-12}, "seconds": {"total": 1.0}}
        later = old | {"more": 1, "seconds": {"total": 2.0}, "iterations": 3}
        self.assertEqual(list(differences(old, later, True)), [])
        for change in [{"energy": 1.00001}, {"dofs": 10}, {"iterations": 13}, {"fluxes": {"a": 1.0}}, {"seconds": 1.0}]:
            self.assertEqual(len(list(differences(old, old | change, True))), 1, change)


def record(release):
    def short(report):
        return report | {"residuals": report["residuals"][:1]} if "residuals" in report else report

    runs = {line: short(report_of(release, line)) for line in lines(release / "runs.txt")}
    examples = {" ".join(example): figures_of(release, example, BIN / f"example-{example[0]}") for example in EXAMPLES}
    entries = ",\n".join(f"{json.dumps(line)}:\n  {json.dumps(report)}" for line, report in runs.items())
    (release / "expected.json").write_text(
        f'{{"gmsh": "{gmsh_version()}",\n"examples": {json.dumps(examples)},\n"runs": {{\n{entries}}}}}\n')


if __name__ == "__main__":
    if sys.argv[1:2] == ["--record"]:
        record(Path(sys.argv[2]).resolve())
    else:
        unittest.main()
