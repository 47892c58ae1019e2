"""Runs the programs as a user does."""

import json
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("HANGFEM_BIN", ROOT / "build" / "bin"))


def mesh(name):
    return ROOT / "inputs" / "meshes" / f"{name}.msh"


class ProgramTest(unittest.TestCase):
    """Each test has an empty working directory, `self.directory`."""

    program = "poisson"

    def setUp(self):
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.directory = Path(directory.name)

    def write(self, name, content):
        path = self.directory / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def launch(self, *arguments, ranks=1, **settings):
        launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
        command = [*launcher, BIN / f"hangfem-{self.program}", *map(str, arguments)]
        result = subprocess.run(command, cwd=self.directory, capture_output=True, text=True, timeout=300, **settings)
        # mpirun remarks on an exit code, between lines of dashes.
        result.stderr = re.sub(r"^-{70,}\n.*?^-{70,}\n", "", result.stderr, flags=re.M | re.S)
        return result

    def report(self, *arguments, ranks=1, exit_code=0, report="report.json"):
        result = self.launch(*arguments, "-report", report, ranks=ranks)
        self.assertEqual(result.returncode, exit_code, result.stderr)
        return json.loads((self.directory / report).read_text())

    def assert_refused(self, cause, *arguments, ranks=1, **settings):
        result = self.launch(*arguments, ranks=ranks, **settings)
        self.assertEqual(result.returncode, 2, result.stderr)
        self.assertEqual(len(result.stderr.splitlines()), 1, result.stderr)
        self.assertIn(cause, result.stderr)
