"""Runs in time, and the files of those and of modes."""

import math
import unittest
from xml.etree import ElementTree

from programs import ROOT, ProgramTest
from test_vtk import read, values

MODELS = ROOT / "tests" / "cases" / "models"
SQUARE = ["-mesh", MODELS / "unit_square.geo", "-degree", 2]
# The elements hold this, so all of the error is that in time.
SWINGING = "(x^2+y)*cos(3*t)"
MANUFACTURED = [*SQUARE, "-refine_steps", 2, "-refine_where", "x<0.5", "-time_end", 1, "-initial", "x^2+y", "-exact",
                SWINGING, "-dirichlet", SWINGING]
SOURCE = ["-rhs", "-3*(x^2+y)*sin(3*t)-2*cos(3*t)"]


class Time(ProgramTest):
    def order(self, *arguments, ranks=1):
        coarse, fine = (self.report(*MANUFACTURED, *arguments, "-time_step", 1 / steps, ranks=ranks)
                        for steps in (40, 80))
        # In newer releases of PETSc, ARKIMEX starts with half a step.
        times = [step["time"] for step in coarse["history"]]
        self.assertEqual(times[-40:] if "arkimex" in arguments else times, [k * (1 / 40) for k in range(1, 41)])
        return math.log2(coarse["error_l2"] / fine["error_l2"])

    def test_each_method_has_its_order(self):
        for method, order in [([], 2), (["-ts_type", "beuler"], 1), (["-ts_type", "cn"], 2), (["-ts_type", "theta"], 2),
                              (["-ts_bdf_order", 3], 3), (["-ts_type", "arkimex"], 3)]:
            with self.subTest(method):
                self.assertAlmostEqual(self.order(*SOURCE, *method), order, delta=0.25)

    def test_materials_may_depend_on_the_time_and_on_u(self):
        self.assertAlmostEqual(self.order("-coefficient", "1+t", "-capacity", "2-t", "-rhs",
                                          "-3*(2-t)*(x^2+y)*sin(3*t)-2*(1+t)*cos(3*t)"), 2, delta=0.25)
        self.assertAlmostEqual(self.order("-capacity", "3+u", "-rhs",
                                          f"-3*(3+{SWINGING})*(x^2+y)*sin(3*t)-2*cos(3*t)"), 2, delta=0.25)

    def test_free_steps_find_a_short_pulse(self):
        report = self.report(*SQUARE, "-rhs", "t>0.6 && t<0.62 ? 50 : 0", "-neumann_left", 0, "-time_end", 1,
                             "-probe", "0.5,0.5")
        self.assertAlmostEqual(report["probes"][0][0], 1, delta=1e-3)

    def test_the_mesh_follows_and_keeps_the_heat(self):
        # The start has the mean 1/11, and its degree is beyond the elements', so the first mesh misses a little.
        arguments = [*SQUARE, "-rhs", 0, "-neumann_left", 0, "-initial", "x^10", "-adapt_tolerance", 2e-4, "-time_step",
                     0.1, "-time_end", 3, "-probe", "0.1,0.1"]
        one, three = (self.report(*arguments, ranks=ranks) for ranks in (1, 3))
        dofs = [step["dofs"] for step in one["history"]]
        self.assertGreater(dofs[0], 10 * dofs[-1])
        self.assertEqual(dofs, [step["dofs"] for step in three["history"]])
        self.assertAlmostEqual(one["probes"][0][0], 1 / 11, delta=1e-6)
        self.assertAlmostEqual(one["probes"][0][0], three["probes"][0][0], delta=1e-9)

    def test_frames_hold_the_solution_of_their_times(self):
        report = self.report(*MANUFACTURED, *SOURCE, "-time_step", 0.03, "-output", "u.pvd", "-output_every", 0.25,
                             "-plot_history", "history.png", "-probe", "0.5,0.5", ranks=2)
        frames = list(ElementTree.parse(self.directory / report["series"]).iter("DataSet"))
        self.assertEqual([float(frame.get("timestep")) for frame in frames], [0, 0.25, 0.5, 0.75, 1])
        for frame in frames:
            grid = read(self.directory / frame.get("file"))
            for point, value in enumerate(values(grid.GetPointData().GetArray("u"))):
                x, y, _ = grid.GetPoint(point)
                self.assertAlmostEqual(value, (x * x + y) * math.cos(3 * float(frame.get("timestep"))), delta=1e-3)
        self.assertTrue((self.directory / "history.png").read_bytes().startswith(b"\x89PNG"))

    def test_a_solution_that_blows_up_fails_near_that_time(self):
        report = self.report(*SQUARE, "-rhs", "u^2", "-neumann_left", 0, "-initial", 1, "-time_end", 2, exit_code=1)
        self.assertFalse(report["converged"])
        self.assertAlmostEqual(report["time"], 1, delta=0.01)


class Modes(ProgramTest):
    def test_the_shapes_are_written_with_the_mass_1(self):
        self.report(*SQUARE, "-refine_uniform", 2, "-capacity", 4, "-modes", 4, "-output", "modes.vtu", ranks=2)
        grid = read(self.directory / "modes.pvtu")
        for name, waves in [("mode_1", 1), ("mode_4", 2)]:
            for point, value in enumerate(values(grid.GetPointData().GetArray(name))):
                x, y, _ = grid.GetPoint(point)
                exact = math.sin(waves * math.pi * x) * math.sin(waves * math.pi * y)
                self.assertAlmostEqual(abs(value), abs(exact), delta=1e-3)


if __name__ == "__main__":
    unittest.main()
