"""Reads the output back with VTK itself."""

import math
import unittest

import vtk

from programs import ROOT, ProgramTest, mesh


def read(path):
    reader = vtk.vtkXMLPUnstructuredGridReader() if path.suffix == ".pvtu" else vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def values(array):
    return [array.GetValue(i) for i in range(array.GetNumberOfValues())]


def sizes(grid, kind):
    measure = vtk.vtkCellSizeFilter()
    measure.SetInputData(grid)
    measure.Update()
    return values(measure.GetOutput().GetCellData().GetArray(kind))


class Output(ProgramTest):
    def assert_interpolates(self, grid, exact):
        """A node out of order would bend the cell, and the value inside would not be that of its position."""
        u = grid.GetPointData().GetArray("u")
        for c in range(grid.GetNumberOfCells()):
            cell = grid.GetCell(c)
            position, weights = [0.0] * 3, [0.0] * cell.GetNumberOfPoints()
            cell.EvaluateLocation(vtk.reference(0), [0.21, 0.33, 0.14], position, weights)
            value = sum(w * u.GetValue(cell.GetPointId(n)) for n, w in enumerate(weights))
            self.assertAlmostEqual(value, exact(*position), places=7, msg=cell.GetClassName())

    def test_every_element_has_its_volume_and_its_values(self):
        for name, kind, total in [("square_mixed", "Area", 4), ("cube_mixed", "Volume", 8)]:
            for p, family in [(1, "lagrange"), (2, "lagrange"), (3, "lagrange"), (4, "lagrange"), (2, "serendipity"),
                              (2, "bubble")]:
                with self.subTest(mesh=name, degree=p, family=family):
                    linear = "(2+x/2-y/3+z/5)"
                    slope = 1 / 4 + 1 / 9 + (1 / 25 if kind == "Volume" else 0)
                    report = self.report("-mesh", mesh(name), "-degree", p, "-family", family, "-refine_steps", 1,
                                         "-refine_where", "y>0", "-dirichlet", f"{linear}^{p}", "-rhs",
                                         f"-{slope * p * (p - 1)}*{linear}^{p - 2}", "-output", "u.vtu")
                    grid = read(self.directory / "u.vtu")
                    self.assertEqual(grid.GetNumberOfCells(), report["cells"])
                    self.assertGreater(min(sizes(grid, kind)), 0)
                    self.assertAlmostEqual(sum(sizes(grid, kind)), total, places=9)
                    self.assert_interpolates(grid, lambda x, y, z: (2 + x / 2 - y / 3 + z / 5) ** p)

    def test_all_wedges_have_the_type_that_is_right_in_every_version_of_vtk(self):
        for element in (["-degree", 1], ["-family", "serendipity"]):
            self.report("-mesh", mesh("cube_wedge"), *element, "-output", "u.vtu")
            grid = read(self.directory / "u.vtu")
            self.assertEqual({grid.GetCellType(c) for c in range(grid.GetNumberOfCells())}, {vtk.VTK_LAGRANGE_WEDGE})

    def fields_by_cell(self, name, *arguments, ranks):
        """For each cell's centre, the values at its points."""
        grid = read(self.directory / self.report(*arguments, "-output", "u.vtu", ranks=ranks)["output"])
        field, result = grid.GetPointData().GetArray(name), {}
        for c in range(grid.GetNumberOfCells()):
            points = [grid.GetCell(c).GetPointId(n) for n in range(grid.GetCell(c).GetNumberOfPoints())]
            centre = tuple(round(sum(grid.GetPoint(p)[a] for p in points) / len(points), 6) for a in range(3))
            result[centre] = [field.GetValue(p) for p in points]
        return result

    def test_the_stress_of_each_cell_is_that_of_its_material(self):
        self.program = "elasticity"
        bar = ["-mesh", ROOT / "tests/cases/models/sandwich_bar.geo", "-refine_steps", 2,
               "-refine_where", "x<2 && y<0.5",
               "-young_steel", 200, "-young_resin", 4, "-poisson_ratio", 0, "-dirichlet", "0.01*x,0"]
        for ranks in (1, 3):
            for (_, y, _), stresses in self.fields_by_cell("von_mises", *bar, ranks=ranks).items():
                for stress in stresses:
                    self.assertAlmostEqual(stress, 2 if 0.4 < y < 0.6 else 0.04, places=6)

    def test_tensors_fluxes_and_materials_jump_between_groups(self):
        bar = ["-mesh", ROOT / "tests/cases/models/sandwich_bar.geo", "-refine_uniform", 1, "-output", "u.vtu"]
        pull = ["-young_steel", 200, "-young_resin", 4, "-poisson_ratio", 0, "-dirichlet", "0.01*x,0"]
        heat = ["-coefficient_steel", "200,7", "-coefficient_resin", 4, "-rhs", 0, "-dirichlet", "0.01*x"]
        for self.program, problem, modulus, expected in [
                ("elasticity", pull, "young", {"stress": (1, 0, 0, 0, 0, 0), "principal_stresses": (1, 0, 0)}),
                ("poisson", heat, "coefficient", {"heat_flux": (-1, 0, 0)})]:
            grid = read(self.directory / self.report(*bar, *problem, ranks=3)["output"])
            moduli = values(grid.GetCellData().GetArray(modulus))
            self.assertEqual(len(set(zip(values(grid.GetCellData().GetArray("material")), moduli))), 2)
            self.assertEqual(set(moduli), {200, 4})
            for c, own in enumerate(moduli):
                for n in range(grid.GetCell(c).GetNumberOfPoints()):
                    for name, direction in expected.items():
                        found = grid.GetPointData().GetArray(name).GetTuple(grid.GetCell(c).GetPointId(n))
                        self.assertLess(math.dist(found, [0.01 * own * part for part in direction]), 1e-6)

    def test_fields_that_jump_are_averaged_alike_on_any_ranks(self):
        refined = ["-refine_uniform", 1, "-refine_steps", 1, "-refine_where", "x+y>0"]
        for self.program, name, problem in [
                ("elasticity", "von_mises", ["-mesh", mesh("cube_mixed"), "-young", "(x>0?9:1)*(2+y)",
                                             "-dirichlet_left", 0, "-body_force", "0,1,0"]),
                ("cavity", "pressure", ["-mesh", mesh("square_quad"), "-viscosity", 1])]:
            one, three = (self.fields_by_cell(name, *problem, *refined, ranks=ranks) for ranks in (1, 3))
            self.assertEqual(one.keys(), three.keys())
            self.assertLess(max(abs(a - b) for cell in one for a, b in zip(one[cell], three[cell])), 1e-6)

    def test_ranks_write_pieces_under_any_name(self):
        report = self.report("-mesh", mesh("square_quad"), "-refine_steps", 3, "-refine_where", "x>0", "-rhs", 0,
                             "-dirichlet", "x", "-output", "a <é> & b.vtu", ranks=3)
        grid = read(self.directory / "a <é> & b.pvtu")
        self.assertEqual(grid.GetNumberOfCells(), report["cells"])
        self.assertEqual(set(values(grid.GetCellData().GetArray("rank"))), {0, 1, 2})
        self.assertEqual(set(values(grid.GetCellData().GetArray("level"))), {0, 3})
        self.assert_interpolates(grid, lambda x, y, z: x)


if __name__ == "__main__":
    unittest.main()
