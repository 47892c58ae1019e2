"""Runs the cases of tests/cases on 1 and on 3 ranks.

A case has a `run`: a program's name and its options, with its files relative to this one. It must exit with 0, or with
its `exit`, and give no warning but its `warning`; or else be `refused` with those words. The Python expressions of
`expect` must hold. They see the report's keys, `said` for the output, the module math, `near` and `within`.
"""

import json
import math
import shlex
import tomllib
import unittest

from programs import ROOT, ProgramTest

CASES = ROOT / "tests" / "cases"
FUNCTIONS = vars(math) | {"near": lambda value, right, relative: abs(value - right) <= relative * abs(right),
                          "within": lambda value, low, high: low <= value <= high}


class Cases(ProgramTest):
    def check(self, case, ranks):
        self.program, *words = shlex.split(case["run"])
        arguments = [CASES / word if before in ("-mesh", "-options_file") else word
                     for before, word in zip(["", *words], words)]
        if "refused" in case:
            return self.assert_refused(case["refused"], *arguments, ranks=ranks)
        result = self.launch(*arguments, "-report", "report.json", ranks=ranks)
        self.assertEqual(result.returncode, case.get("exit", 0), result.stderr)
        report = json.loads((self.directory / "report.json").read_text())
        warnings = [line.removeprefix("warning: ") for line in result.stderr.splitlines() if "warning" in line]
        self.assertEqual(warnings, report["warnings"])
        expected = [case.get("warning", "\n") in line for line in warnings]
        self.assertEqual(expected, [True] * ("warning" in case), warnings)
        for expression in case.get("expect", []):
            self.assertTrue(eval(expression, FUNCTIONS | report | {"said": result.stdout}), f"{expression} in {report}")

    def check_all(self, ranks):
        for file in sorted(CASES.glob("*.toml")):
            for name, case in tomllib.loads(file.read_text()).items():
                with self.subTest(name):
                    self.check(case, ranks)

    def test_on_1_rank(self):
        self.check_all(1)

    def test_on_3_ranks(self):
        self.check_all(3)


if __name__ == "__main__":
    unittest.main()
