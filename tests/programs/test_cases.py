"""Runs the cases of tests/cases on 1 and on 3 ranks.

A case has a `run`: a program's name and its options, with its files relative to this one. It must exit with 0, or with
its `exit`, and give no warning but its `warning`, which may be a list; or else be `refused` with those words. The
Python expressions of `expect` must hold. They see the report's keys, `said` for the output, the module math, `near` and
`within`. HANGFEM_CASES may hold a pattern, such as geometry/periodic*, to run only some.
"""

import json
import math
import os
import shlex
import tomllib
import unittest
from fnmatch import fnmatch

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
        file = self.directory / "report.json"
        report = {"warnings": []} if "-list_groups" in words else json.loads(file.read_text())
        warnings = [line.removeprefix("warning: ") for line in result.stderr.splitlines() if "warning" in line]
        self.assertEqual(warnings, report["warnings"])
        expected = case.get("warning", [])
        expected = [expected] if isinstance(expected, str) else expected
        self.assertEqual(len(warnings), len(expected), warnings)
        for words in expected:
            self.assertIn(words, "\n".join(warnings))
        for expression in case.get("expect", []):
            self.assertTrue(eval(expression, FUNCTIONS | report | {"said": result.stdout}), f"{expression} in {report}")

    def check_all(self, ranks):
        for file in sorted(CASES.glob("*.toml")):
            for name, case in tomllib.loads(file.read_text()).items():
                if fnmatch(f"{file.stem}/{name}", os.environ.get("HANGFEM_CASES", "*")):
                    with self.subTest(name):
                        self.check(case, ranks)

    def test_on_1_rank(self):
        self.check_all(1)

    def test_on_3_ranks(self):
        self.check_all(3)


if __name__ == "__main__":
    unittest.main()
