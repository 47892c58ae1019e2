"""Uses the installed files as a new user does, away from the checkout."""

import csv
import json
import math
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

from programs import BIN, ROOT
from test_vtk import read

# A build on other libraries than Debian's is installed by CMake.
ON_DEBIAN = "GMSH_LIBRARY:FILEPATH=/usr/lib" in (BIN.parent / "CMakeCache.txt").read_text()


class Package(unittest.TestCase):
    @classmethod
    def run_in_directory(cls, *command):
        result = subprocess.run(list(map(str, command)), cwd=cls.directory, capture_output=True, text=True)
        if result.returncode != 0:
            raise AssertionError(f"{command} failed:\n{result.stdout}{result.stderr}")
        return result.stdout

    @classmethod
    def setUpClass(cls):
        cls.directory = Path(tempfile.mkdtemp())
        cls.addClassCleanup(shutil.rmtree, cls.directory)
        cls.prefix = cls.directory / "root" / "usr"
        if ON_DEBIAN:
            cls.run_in_directory("cpack", "--config", BIN.parent / "CPackConfig.cmake")
            cls.package = next(cls.directory.glob("hangfem_*.deb"))
            cls.run_in_directory("dpkg-deb", "--extract", cls.package, "root")
        else:
            cls.run_in_directory("cmake", "--install", BIN.parent, "--prefix", cls.prefix)
        cls.inputs = cls.prefix / "share" / "hangfem" / "inputs"
        cls.meshes = cls.inputs / "meshes"
        cls.run_in_directory("cmake", "-S", cls.inputs.parent / "examples", "-B", "own", "-G", "Ninja",
                             f"-DCMAKE_PREFIX_PATH={cls.prefix}")
        cls.run_in_directory("cmake", "--build", "own")

    def test_it_has_every_program_and_names_what_they_need(self):
        self.assertEqual({path.name for path in (self.prefix / "bin").iterdir()},
                         {f"hangfem-{path.stem}" for path in (ROOT / "drivers").iterdir()})
        if ON_DEBIAN:
            self.assertIn("libgmsh", self.run_in_directory("dpkg-deb", "--field", self.package, "Depends"))
        self.assertIn(str(self.prefix), self.run_in_directory("ldd", self.prefix / "bin" / "hangfem-poisson"))

    def test_an_installed_example_solves(self):
        self.run_in_directory(self.prefix / "bin" / "hangfem-poisson", "-options_file_yaml",
                              self.inputs / "l_shape.yaml", "-report", "report.json")
        self.assertLess(json.loads((self.directory / "report.json").read_text())["error_h1"], 2e-4)

    def test_an_equation_of_ones_own_is_solved_exactly_with_our_smoothers(self):
        for smoother in ("chebyshev", "ssc"):
            text = self.run_in_directory("mpirun", "-n", 2, "own/own_equation", self.meshes / "square_mixed.msh",
                                         "-smoother", smoother, "-ksp_view")
            self.assertIn(smoother, text)
            self.assertLessEqual(int(re.search(r"(\d+) iterations; wrote", text)[1]), 15)
            grid = read(self.directory / "own_equation.pvtu")
            for point in range(grid.GetNumberOfPoints()):
                x, y, _ = grid.GetPoint(point)
                self.assertAlmostEqual(grid.GetPointData().GetArray("u").GetValue(point), x * x + x * y, places=8)

    def solve_example(self, name, *options, ranks=1):
        text = self.run_in_directory("mpirun", "-n", ranks, f"own/{name}", self.meshes / "square_mixed.msh", *options,
                                     "-report", "own.json")
        report = json.loads((self.directory / "own.json").read_text())
        self.assertEqual(report["warnings"], [])
        return float(re.search(r"L2 error (\S+)", text)[1]), report

    def test_advection_and_diffusion_adapt_to_the_exact_solution_without_a_matrix(self):
        coarse, _ = self.solve_example("advection_diffusion", "-adapt_steps", 0)
        error, report = self.solve_example("advection_diffusion", "-output", "layer.vtu", ranks=3)
        self.assertLess(error, min(coarse / 10, 1e-4))
        self.assertEqual(report["operator_type"], "region")
        self.assertGreater(report["hanging_nodes"], 0)
        self.assertLessEqual(report["iterations"], 20)
        self.assertEqual(read(self.directory / "layer.pvtu").GetNumberOfCells(), report["cells"])

    def test_a_minimal_surface_converges_to_scherks_at_the_full_order(self):
        coarse, _ = self.solve_example("minimal_surface", "-refine_uniform", 3, "-smoother", "ssc")
        fine, report = self.solve_example("minimal_surface", "-refine_uniform", 5, ranks=3)
        self.assertAlmostEqual(math.log2(coarse / fine) / 2, 3, delta=0.15)
        self.assertEqual(report["operator_type"], "region")

    def test_the_examples_are_short(self):
        for name in ("advection_diffusion", "minimal_surface"):
            self.assertLess(len((self.inputs.parent / "examples" / f"{name}.cpp").read_text().splitlines()), 100)

    def test_a_smoother_that_the_library_lacks_is_refused(self):
        with self.assertRaisesRegex(AssertionError, "error: -smoother lfa needs"):
            self.run_in_directory("own/own_equation", self.meshes / "square_mixed.msh", "-smoother", "lfa")

    def test_ones_own_petsc_code_gets_the_reference_energy(self):
        text = self.run_in_directory("mpirun", "-n", 4, "own/own_petsc_code", self.meshes / "square_quad.msh",
                                     "-high_ksp_converged_reason")
        self.assertEqual(text.count("CONVERGED_RTOL"), 1)
        with open(ROOT / "tests" / "reference" / "energies.tsv") as file:
            rows = [row for row in csv.DictReader(file, delimiter="\t")
                    if (row["mesh"], row["refine_uniform"], row["refine_steps"]) == ("square_quad", "1", "5")]
        energy = float(re.search(r"degree 1: energy (\S+)", text)[1])
        self.assertAlmostEqual(energy, float(next(row["energy"] for row in rows if row["degree"] == "1")), places=8)


if __name__ == "__main__":
    unittest.main()
