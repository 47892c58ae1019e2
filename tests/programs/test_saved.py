"""-save, -resume and -temperature_from."""

import json
import random
import signal
import subprocess
import time
import unittest

from programs import BIN, ROOT, ProgramTest, mesh

MODELS = ROOT / "tests" / "cases" / "models"
SQUARE = ["-mesh", MODELS / "unit_square.geo", "-degree", 2]
HEATING = [*SQUARE, "-rhs", "exp(-50*((x-0.25-t)^2+(y-0.5)^2))", "-coefficient", 0.05, "-probe", "0.4,0.5"]
STEADY = [*SQUARE, "-rhs", "exp(3*x)", "-coefficient", 0.05]


class Resume(ProgramTest):
    def assert_same(self, found, expected, tolerance=1e-7):
        self.assertEqual(found["dofs"], expected["dofs"])
        for key in ("history", "adaptation"):
            self.assertEqual(*([step["dofs"] for step in report.get(key, [])] for report in (found, expected)))
        for a, b in zip(found["probes"][0], expected["probes"][0], strict=True):
            self.assertAlmostEqual(a, b, delta=tolerance * max(map(abs, expected["probes"][0])))

    def assert_resumes(self, problem, first, last, ranks=(3, 2), tolerance=1e-7):
        whole = self.report(*problem, *last)
        self.report(*problem, *first, "-save", "state.h5", ranks=ranks[0])
        self.assert_same(self.report(*problem, *last, "-resume", "state.h5", ranks=ranks[1]), whole, tolerance)
        self.assert_same(self.report(*last, "-resume", "state.h5"), whole, tolerance)

    def test_an_adaptive_run_on_mixed_cells(self):
        self.assert_resumes(["-mesh", mesh("cube_mixed"), "-degree", 2, "-probe", "0.1,0.2,0.3"], ["-adapt_steps", 1],
                            ["-adapt_steps", 2])

    def test_stress_on_a_model_that_the_refinement_follows(self):
        self.program = "elasticity"
        self.assert_resumes(["-mesh", MODELS / "full_ring.geo", "-degree", 2, "-dirichlet_inner", 0, "-pressure_outer",
                             "x^2", "-probe", "1.5,0.3"], ["-adapt_steps", 1], ["-adapt_steps", 3], ranks=(1, 3))

    def test_a_singular_peak_is_remembered(self):
        self.program = "elasticity"
        self.report(*SQUARE, "-dirichlet_left", 0, "-traction_right", "0,1", "-adapt_steps", 4, "-save", "state.h5")
        self.assertIn("keeps growing", self.report("-resume", "state.h5", "-adapt_steps", 5)["warnings"][0])

    def test_a_run_in_time_on_a_mesh_that_follows(self):
        self.assert_resumes([*HEATING, "-time_step", 0.05, "-adapt_relative_tolerance", 0.02], ["-time_end", 0.25],
                            ["-time_end", 0.5, "-adapt_relative_tolerance", 0.02])

    def test_a_flow_in_time_on_the_default_mesh(self):
        self.program = "boussinesq"
        self.assert_resumes(["-time_step", 0.5, "-probe", "0.2,0.1,0"], ["-time_end", 1], ["-time_end", 2], (2, 1),
                            1e-6)

    def test_a_periodic_flow_and_modes(self):
        self.assert_resumes([*SQUARE, "-modes", 1, "-probe", "0.4,0.5"], ["-adapt_steps", 1], ["-adapt_steps", 2],
                            (1, 2), 1e-4)
        self.program = "cavity"
        self.assert_resumes(["-mesh", MODELS / "periodic_square.geo", "-periodic", "left,right", "-body_force", "1,0",
                             "-viscosity", 1, "-time_step", 0.02, "-probe", "0.4,0.5"], ["-time_end", 0.06],
                            ["-time_end", 0.1], (1, 2), 1e-6)

    def test_sigterm_saves_and_free_steps_go_on_as_before(self):
        arguments = [*HEATING, "-refine_uniform", 4, "-time_end", 1]
        with subprocess.Popen([BIN / "hangfem-poisson", *map(str, arguments), "-save", "state.h5"], cwd=self.directory,
                              stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
            next(line for line in run.stdout if "time_step" in line)
            time.sleep(0.05)
            run.send_signal(signal.SIGTERM)
            self.assertIn("-resume", run.communicate()[1])
        self.assertEqual(run.returncode, 1)
        self.assertEqual([file.name for file in self.directory.iterdir()], ["state.h5"])
        self.assert_same(self.report("-resume", "state.h5"), self.report(*arguments))

    def test_each_saved_state_of_a_release_goes_on(self):
        files = sorted((ROOT / "tests" / "saved").glob("*.h5"))
        self.assertTrue(files)
        for file in files:
            expected = json.loads(file.with_suffix(".json").read_text())
            self.assert_same(self.report("-resume", file, *expected["options"], ranks=2), expected, 1e-6)


class BadFiles(ProgramTest):
    def setUp(self):
        super().setUp()
        self.saved = self.report(*STEADY, "-adapt_steps", 1, "-save", "state.h5")
        self.content = (self.directory / "state.h5").read_bytes()

    def test_a_truncated_or_foreign_file(self):
        for cause, content in [("is empty", b""), ("not an HDF5 file", b"$MeshFormat\n"),
                               *(("bad.h5", self.content[:size]) for size in (8, 600, len(self.content) - 1))]:
            self.assert_refused(cause, "-resume", self.write("bad.h5", content), ranks=2)
        self.assert_refused("none.h5", "-resume", "none.h5")

    def test_a_changed_byte_is_noticed_or_harmless(self):
        chance = random.Random(1)
        for _ in range(12):
            content = bytearray(self.content)
            content[chance.randrange(len(content))] ^= 0x10
            result = self.launch("-resume", self.write("bad.h5", bytes(content)), "-report", "report.json")
            self.assertIn(result.returncode, (0, 2), result.stderr)
            if result.returncode == 0:
                report = json.loads((self.directory / "report.json").read_text())
                self.assertAlmostEqual(report["energy"] / self.saved["energy"], 1, places=8)

    def test_another_problem(self):
        for cause, change in [("-coefficient 0.05, and not 1", ["-coefficient", 1]), ("no -reaction", ["-reaction", 1]),
                              ("other elements", ["-degree", 3]), ("no run in time", ["-time_end", 1]),
                              ("another mesh", ["-mesh", mesh("square_quad")]), ("another mesh", ["-mesh_scale", 2])]:
            self.assert_refused(cause, *STEADY, *change, "-resume", "state.h5", ranks=2)
        self.program = "elasticity"
        self.assert_refused("its equation is poisson", "-resume", "state.h5")
        self.assert_refused("another mesh", "-mesh", mesh("square_tri"), "-temperature_from", "state.h5")


class Temperature(ProgramTest):
    def test_a_saved_one_gives_the_stress_of_its_formula_on_another_refinement(self):
        heat = "1+x^2+x*y"
        self.report("-mesh", mesh("cube_mixed"), "-degree", 2, "-rhs", -2, "-dirichlet", heat, "-refine_steps", 2,
                    "-refine_where", "x>0", "-save", "heat.h5", ranks=2)
        self.program = "elasticity"
        body = ["-mesh", mesh("cube_mixed"), "-degree", 2, "-refine_steps", 1, "-refine_where", "y>0", "-expansion",
                1e-3, "-dirichlet", 0, "-probe", "0.3,0.2,0.1"]
        expected = self.report(*body, "-temperature", f"{heat}-20")
        found = self.report(*body, "-temperature_from", "heat.h5", "-temperature", -20, ranks=3)
        self.assertAlmostEqual(found["strain_energy"] / expected["strain_energy"], 1, places=7)
        self.assertAlmostEqual(found["von_mises"][0] / expected["von_mises"][0], 1, places=6)


if __name__ == "__main__":
    unittest.main()
