"""The programs beside others on a machine."""

import os
import re
import signal
import subprocess
import time
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from programs import BIN, ProgramTest, mesh

SQUARE = ["-mesh", mesh("square_quad"), "-refine_uniform", 3]


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


def is_running(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


class Process(ProgramTest):
    def test_a_mesh_is_read_although_sigchld_is_ignored(self):
        def ignore():
            signal.signal(signal.SIGCHLD, signal.SIG_IGN)

        self.assertEqual(self.launch(*SQUARE, preexec_fn=ignore).returncode, 0)
        self.assert_refused("is empty", "-mesh", self.write("empty.msh", ""), preexec_fn=ignore)

    def test_nothing_outlives_a_run_that_is_ended_while_it_meshes(self):
        scratch = self.directory / "scratch"
        scratch.mkdir()
        for ending in (signal.SIGTERM, signal.SIGKILL):
            started = self.directory / f"started-{ending}"
            script = self.write("slow.geo", f'Printf("now") > "{started}"; Sleep 100;\n'.encode("utf-16"))
            with subprocess.Popen([BIN / "hangfem-poisson", "-mesh", script], env=os.environ | {"TMPDIR": str(scratch)},
                                  stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
                self.assertTrue(wait_for(started.exists))
                children = [stat.parent.name for stat in Path("/proc").glob("[0-9]*/stat")
                            if is_running(stat.parent.name)
                            and stat.read_text().rpartition(")")[2].split()[1] == str(run.pid)]
                run.send_signal(ending)
            self.assertEqual(len(children), 1)
            self.assertTrue(wait_for(lambda: not is_running(children[0])))
            left = [file for file in scratch.rglob("*") if "hangfem" in file.name or file.suffix == ".geo"]
            self.assertEqual(left, [])

    def test_runs_that_start_together_all_start(self):
        with ThreadPoolExecutor(8) as pool:
            results = list(pool.map(lambda _: self.launch("-version"), range(48)))
        self.assertEqual({(result.returncode, result.stderr) for result in results}, {(0, "")})

    def test_the_options_of_other_programs_are_left_alone_and_ours_apply(self):
        self.write(".petscrc", "-ts_dt 0.1\n-my_flag\n-dirichlet_file walls.h5\n-rhs 2\n")
        expected = 4 * self.report(*SQUARE, "-rhs", 1)["energy"]
        report = self.report(*SQUARE)
        self.assertAlmostEqual(report["energy"], expected)
        self.assertEqual(report["warnings"], [])
        self.assertEqual(self.launch(*SQUARE, env=os.environ | {"PETSC_OPTIONS": "-tao_type lmvm"}).stderr, "")
        self.assert_refused("no option -my_flag", *SQUARE, "-my_flag")

    def test_the_log_counts_the_operations_of_our_kernels(self):
        self.report(*SQUARE[:-1], 6, "-pc_type", "none", "-log_view", ":log.csv:ascii_csv")
        row = next(line.split(",") for line in (self.directory / "log.csv").read_text().splitlines()
                   if line.startswith("Solve,RegionApply"))
        # The even stencil has the work of six multiply-adds for each node. Those between regions count for each region.
        self.assertTrue(1 < float(row[8]) / int(row[3]) / (12 * 127**2) < 1.3, row)

    def test_help_leads_to_the_options_of_petsc(self):
        option = re.search(r"(\S+) +lists PETSc's", self.launch("-help").stdout)[1]
        for arguments, expected in [([], "-ksp_rtol"), ([*SQUARE, "-pc_type", "mg"], "-pc_mg_cycle_type")]:
            result = self.launch(option, *arguments)
            self.assertEqual((result.returncode, result.stderr), (0, ""))
            self.assertIn(expected, result.stdout)


if __name__ == "__main__":
    unittest.main()
