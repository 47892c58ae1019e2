import unittest

from programs import ProgramTest, mesh

PYRAMID = """$MeshFormat\n2.2 0 8\n$EndMeshFormat
$Nodes\n5\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n5 0.5 0.5 1\n$EndNodes
$Elements\n1\n1 7 2 0 1 1 2 3 4 5\n$EndElements
"""


class Poisson(ProgramTest):
    def test_reports_every_key(self):
        report = self.report("-mesh", mesh("square_quad"), "-refine_uniform", 1, "-refine_steps", 5,
                             "-refine_where", "x>0 && y>0", "-exact", "0", ranks=3)
        expected = {"dimension": 2, "ranks": 3, "cells": 4108, "levels": 7, "max_level_jump": 5, "dofs": 4117,
                    "hanging_nodes": 124, "converged": True, "operator_type": "region"}
        self.assertEqual({key: report[key] for key in expected}, expected)
        self.assertAlmostEqual(report["energy"], 0.5225560246921, places=10)
        self.assertAlmostEqual(report["error_h1"] ** 2, report["energy"], places=9)
        self.assertEqual(len(report["residuals"]), report["iterations"] + 1)
        self.assertLessEqual(report["residuals"][-1], 1e-10 * report["residuals"][0])
        self.assertEqual(set(report["seconds"]), {"setup", "solve", "total"})
        self.assertGreater(report["peak_memory_mb"], 0)

    def test_help_fits_a_screen(self):
        result = self.launch("-help")
        self.assertEqual(result.returncode, 0)
        self.assertIn("-refine_where", result.stdout)
        self.assertLess(len(result.stdout.splitlines()), 50)

    def test_a_solve_that_does_not_converge_says_so_and_still_reports(self):
        arguments = ["-mesh", mesh("square_quad"), "-refine_uniform", 4, "-ksp_max_it", 2]
        self.assertFalse(self.report(*arguments, ranks=2, exit_code=1)["converged"])
        self.assertIn("did not converge", self.launch(*arguments).stderr)

    def test_a_lone_pyramid_has_its_volume(self):
        self.assertAlmostEqual(self.report("-mesh", self.write("pyramid.msh", PYRAMID))["volume"], 1 / 3)

    def test_broken_meshes_are_refused(self):
        text = mesh("cube_tet").read_text()
        head, elements = text.split("$Elements")
        cases = {"empty": "", "cut off": text[:len(text) // 2], "$MeshFormat": "solid\n",
                 "broken": head + "$Elements" + elements.replace(" 7 ", " 7777 ")}
        for cause, content in cases.items():
            with self.subTest(cause):
                self.assert_refused(cause, "-mesh", self.write("bad.msh", content), ranks=2)
        self.assert_refused("none.msh", "-mesh", "none.msh", ranks=3)
        self.assert_refused("-mesh")

    def test_bad_options_are_refused(self):
        for cause, option, value in [("-rhs", "-rhs", "sin("), ("-degree", "-degree", "two"),
                                     ("slow", "-ksp_type", "slow"), ("positive", "-coefficient", "0.9-x"),
                                     ("no/u.vtu", "-output", "no/u.vtu"), ("no.opts", "-options_file", "no.opts")]:
            with self.subTest(option):
                self.assert_refused(cause, "-mesh", mesh("square_tri"), "-refine_uniform", 2, option, value, ranks=2)

    def test_petscs_options_work_with_ours(self):
        square = ["-mesh", mesh("square_quad"), "-refine_uniform", 3, "-coefficient", 10]
        for options in ["-log_view_memory", "-ksp_type none -pc_type cholesky -adapt_steps 1",
                        "-pc_mg_distinct_smoothup -mg_levels_up_pc_type none"]:
            with self.subTest(options):
                self.assertLessEqual(self.report(*square, *options.split())["iterations"], 20)
        self.assert_refused("PETSc refuses", *square, "-mg_levels_ksp_type", "preonly")
        self.assert_refused("-ksp_diagonal_scale", *square, "-ksp_diagonal_scale")

    def test_the_log_names_its_events_although_a_rank_has_no_cell(self):
        script = self.write("one.geo", 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1};\n'
                            "Transfinite Curve{:} = 2; Transfinite Surface{1}; Recombine Surface{1};\n")
        text = self.launch("-mesh", script, "-degree", 2, "-log_view", ranks=2).stdout
        self.assertIn("NumberNodes", text)
        self.assertNotRegex(text, "PCBDDC|PCGAMG")

    def test_a_geo_script_is_meshed_with_curved_cells(self):
        script = self.write("disk.geo", 'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1};\n'
                            "Mesh.ElementOrder = 2; Mesh.MeshSizeMax = 0.25;\n")
        report = self.report("-mesh", script, "-degree", 2, "-refine_uniform", 1, "-mesh_scale", 2)
        self.assertAlmostEqual(report["energy"] / 2**4, 0.3926990817, delta=1e-5)  # pi/8


if __name__ == "__main__":
    unittest.main()
