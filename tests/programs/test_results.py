"""The examples, and what an adaptive run writes."""

import os
import pty
import signal
import struct
import subprocess
import unittest
from xml.etree import ElementTree

import vtk

from programs import BIN, ROOT, ProgramTest, mesh
from test_vtk import read, values


def example(name):
    return ["-options_file_yaml", ROOT / "inputs" / f"{name}.yaml"]


def pixel(path, x, y):
    """Red, green and blue, from the top left."""
    reader = vtk.vtkPNGReader()
    reader.SetFileName(str(path))
    reader.Update()
    image = reader.GetOutput()
    return [image.GetScalarComponentAsDouble(x, image.GetDimensions()[1] - 1 - y, 0, c) for c in range(3)]


class Examples(ProgramTest):
    def test_errors_fall_for_the_known_solutions(self):
        for name, steps, gain in [("l_shape", 12, 100), ("fichera", 4, 4), ("kellogg", 20, 2.5)]:
            with self.subTest(name):
                history = self.report(*example(name), "-adapt_steps", steps)["adaptation"]
                self.assertEqual(len(history), steps + 1)
                self.assertLess(history[-1]["error_h1"], history[0]["error_h1"] / gain)

    def test_the_heat_sink_gives_off_what_the_chip_puts_in(self):
        report = self.report(*example("heat_sink"), "-adapt_steps", 1, ranks=2)
        self.assertAlmostEqual(report["fluxes"]["chip"], 20, places=7)
        self.assertAlmostEqual(report["fluxes"]["skin"], -20, places=6)
        # The skin has 82.6 cm², so its mean is 48.4 K above the air. The chip is hotter.
        self.assertGreater(report["probes"][0][0], 25 + 20 / (50 * 82.6e-4))

    def test_each_limit_ends_the_loop(self):
        start = ["-mesh", mesh("lshape_quad"), "-refine_uniform", 1]
        history = self.report(*start, "-adapt_tolerance", 0.02, "-adapt_steps", 50)["adaptation"]
        self.assertTrue(history[-1]["estimate"] <= 0.02 < history[-2]["estimate"])
        history = self.report(*start, "-adapt_max_dofs", 2000, "-adapt_tolerance", 1e-9)["adaptation"]
        self.assertTrue(history[-2]["dofs"] < 2000 <= history[-1]["dofs"])


class Elasticity(ProgramTest):
    program = "elasticity"

    def test_the_hole_concentrates_the_stress_as_kirsch_found(self):
        report = self.report(*example("plate_with_hole"), "-output", "plate.vtu")
        self.assertAlmostEqual(report["forces"]["left"][0], -80, places=5)
        grid = read(self.directory / "plate.vtu")
        stress = grid.GetPointData().GetArray("von_mises")
        self.assertAlmostEqual(stress.GetValue(grid.FindPoint((0, 1, 0))), 3, delta=0.03)
        self.assertEqual(grid.GetPointData().GetArray("displacement").GetNumberOfComponents(), 3)

    def test_the_view_shows_the_deformed_surface_alike_on_any_ranks(self):
        cube = ["-mesh", mesh("cube_hex"), "-refine_uniform", 1, "-poisson_ratio", 0, "-dirichlet", "x+1,0,0",
                "-plot", "u.png", "-plot_view", "-y", "-plot_field", "displacement_x", "-plot_deformation", 1]
        colours = []
        for ranks in (1, 3):
            self.report(*cube, ranks=ranks)
            # It is twice as long as high, so 820 by 410 pixels.
            colours.append([pixel(self.directory / "u.png", x, y) for x, y in [(105, 200), (915, 200), (500, 500)]])
        left, right, below = colours[0]
        self.assertEqual(colours[1], colours[0])
        self.assertTrue(left[1] < 50 < left[2] and right[0] > 170 > right[2] and below == [255] * 3, colours)
        self.assert_refused("it has von_mises, displacement, displacement_x", *cube, "-plot_field", "strain")
        self.assert_refused("-plot_view must be", *cube, "-plot_view", "0,0,0")

    def test_the_bolt_carries_the_load_on_the_bracket(self):
        forces = self.report(*example("bracket_load"), "-adapt_steps", 1, ranks=2)["forces"]
        self.assertLess(forces["pin"][2], 0)
        for bolt, pin in zip(forces["bolt"], forces["pin"]):
            self.assertAlmostEqual(bolt, -pin, delta=-1e-7 * forces["pin"][2])

    def test_a_fine_unstructured_part_goes_to_aggregates_or_amg_beside_its_refined_neighbours(self):
        text = (ROOT / "inputs" / "plate_with_hole.geo").read_text()
        plate = ["-mesh", self.write("plate.geo", "size = 0.055; order = 1;\n" + text), "-refine_steps", 3,
                 "-refine_where", "max(abs(x), abs(y)) > 4", "-body_force", "1, 0", "-recover_regions", "false"]
        exact = self.report(*plate, "-pc_type", "lu")["energy"]
        for form, levels in [("region", 4), ("assembled", 2)]:
            report = self.report(*plate, "-operator_type", form, ranks=2)
            self.assertEqual(report["levels"], levels)
            self.assertAlmostEqual(report["energy"] / exact, 1, places=7)


class Files(ProgramTest):
    adaptive = ["-mesh", mesh("lshape_quad"), "-refine_uniform", 1, "-adapt_steps", 3]

    def test_a_series_has_every_step_with_its_indicators(self):
        for ranks in (1, 2):
            history = self.report(*self.adaptive, "-output", 'a<"b.vtu', ranks=ranks)["adaptation"]
            files = [entry.get("file") for entry in ElementTree.parse(self.directory / 'a<"b.pvd').iter("DataSet")]
            self.assertEqual(len(files), 4)
            for file, step in zip(files, history):
                indicators = values(read(self.directory / file).GetCellData().GetArray("indicator"))
                self.assertEqual(len(indicators), step["cells"])
                self.assertAlmostEqual(sum(i * i for i in indicators), step["estimate"] ** 2)

    def test_an_interrupted_run_leaves_the_earlier_result(self):
        self.report(*self.adaptive, "-output", "u.vtu")
        before = {path: path.read_bytes() for path in self.directory.iterdir()}
        command = [BIN / "hangfem-poisson", "-mesh", mesh("square_tri"), "-adapt_steps", "99", "-output", "u.vtu",
                   "-report", "report.json"]
        with subprocess.Popen(command, cwd=self.directory, stdout=subprocess.PIPE, text=True) as run:
            next(line for line in run.stdout if line.split()[0] == "5")
            run.send_signal(signal.SIGKILL)
        self.assertEqual({path: path.read_bytes() for path in before}, before)

    def test_the_letter_case_of_an_extension_does_not_matter(self):
        self.assertEqual(self.report("-mesh", mesh("square_quad"), "-output", "u.PVTU")["output"], "u.pvtu")

    def test_group_names_stay_text(self):
        name = "a <b> & 'c' \\ d"
        file = self.write("named.msh", mesh("square_quad").read_text().replace('"left"', f'"{name}"'))
        self.assertIn(name, self.report("-mesh", file)["fluxes"])

    def test_the_plot_shows_the_field_on_a_cut(self):
        for name, ranks in [("square_mixed", 1), ("cube_mixed", 3)]:
            self.report("-mesh", mesh(name), "-rhs", 0, "-dirichlet", "y", "-plot", "u.png", "-plot_convergence",
                        "c.png", "-adapt_steps", 0, ranks=ranks)
            top, bottom = pixel(self.directory / "u.png", 200, 80), pixel(self.directory / "u.png", 200, 820)
            self.assertTrue(top[0] > 200 > top[2] and bottom[1] < 40 < bottom[2], (top, bottom))  # yellow, violet
            self.assertEqual(struct.unpack(">II", (self.directory / "c.png").read_bytes()[16:24]), (1172, 525))

    def test_unwritable_paths_are_refused_before_the_solve(self):
        for option, file in [("-plot", "no/u.png"), ("-report", "no/r.json"), ("-output", "no/u.vtu")]:
            result = self.launch(*self.adaptive, option, file)
            self.assertEqual((result.returncode, result.stdout), (2, ""))

    def test_a_terminal_gets_a_bar_and_quiet_prints_nothing(self):
        self.assertEqual(self.launch(*self.adaptive, "-quiet").stdout, "")
        screen, terminal = pty.openpty()
        subprocess.run([BIN / "hangfem-poisson", *map(str, self.adaptive)], stdout=subprocess.DEVNULL, stderr=terminal)
        self.assertIn(b"#  ", os.read(screen, 4096))
        os.close(screen)
        os.close(terminal)


if __name__ == "__main__":
    unittest.main()
