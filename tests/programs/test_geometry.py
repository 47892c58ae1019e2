"""CAD parts with the default mesh, and the mesh formats of other programs."""

import re
import subprocess
import unittest

from programs import ROOT, ProgramTest

MODELS = ROOT / "tests" / "cases" / "models"
VOLUME = """all[] = Volume{:}; sum = 0;
For i In {0:#all[]-1}
  sum += Mass Volume{all[i]};
EndFor
Printf("volume %.9g", sum);"""


def gmsh(*arguments):
    return subprocess.run(["gmsh", *map(str, arguments)], capture_output=True, text=True, check=True).stdout


class Parts(ProgramTest):
    def test_each_is_meshed_validly_and_has_the_volume_of_its_model(self):
        for part in sorted((ROOT / "tests" / "parts").glob("*.geo")):
            with self.subTest(part.stem):
                step = self.directory / f"{part.stem}.step"
                said = gmsh(self.write("part.geo", f'{part.read_text()}{VOLUME}\nSave "{step}";\n'), "-parse_and_exit")
                report = self.report("-mesh", step, "-degree", 2, "-reaction", 1, "-neumann_face_1", 0)
                self.assertEqual(report["warnings"], [])
                self.assertAlmostEqual(report["volume"] / float(re.search(r"volume (\S+)", said)[1]), 1, delta=1e-4)

    def test_a_broken_or_empty_model_is_refused(self):
        text = (MODELS / "drilled_block.step").read_text()
        for name, content in [("empty.step", ""), ("cut.step", text[:len(text) // 2]), ("words.iges", "no model\n"),
                              ("words.brep", "no model\n"), ("empty.brep", ""),
                              ("bare.step", re.sub(r"DATA;.*ENDSEC;", "DATA;\nENDSEC;", text, flags=re.S))]:
            with self.subTest(name):
                self.assert_refused(name, "-mesh", self.write(name, content), ranks=2)


class Formats(ProgramTest):
    def test_all_give_the_volume_of_the_same_curved_cells(self):
        volumes = {}
        for extension in ["msh", "inp", "unv", "vtk", "bdf"]:
            file = self.directory / f"ball.{extension}"
            gmsh(MODELS / "ball_straight.geo", "-3", "-order", 2, "-o", file)
            volumes[extension] = self.report("-mesh", file, "-degree", 2)["volume"]
        for extension, volume in volumes.items():
            self.assertAlmostEqual(volume / volumes["msh"], 1, delta=1e-5, msg=extension)

    def test_the_groups_of_other_formats(self):
        for extension, group in [("inp", "skin"), ("unv", "skin"), ("mesh", "1")]:
            file = self.directory / f"ball.{extension}"
            gmsh(MODELS / "ball_straight.geo", "-3", "-o", file)
            report = self.report("-mesh", file, "-refine_uniform", 1, f"-dirichlet_{group}", 0)
            self.assertAlmostEqual(report["fluxes"][group], -report["volume"], places=8, msg=extension)

    def test_a_mesh_is_never_run_as_a_script(self):
        script = f'Printf("ran") > "{self.directory}/ran.txt";\n'
        gmsh(MODELS / "ball_straight.geo", "-3", "-o", self.directory / "ball.unv")
        self.write("ball.unv.opt", script)
        self.report("-mesh", "ball.unv")
        for extension in ["inp", "unv", "mesh", "vtk", "bdf", "stl", "ply", "wrl", "p3d", "diff", "med", "cgns", "xyz"]:
            self.assert_refused(f"script.{extension}", "-mesh", self.write(f"script.{extension}", script))
        self.assertFalse((self.directory / "ran.txt").exists())

    def test_a_broken_deck_names_its_line(self):
        deck = (MODELS / "two_bricks.inp").read_text()
        for cause, old, new in [("line 28: the node 77 is not listed", "19, 20\n", "19, 77\n"),
                                ("has 20 nodes", "19, 20\n", "19\n"), ("no side S7", "1, S2", "1, S7"),
                                ("'1.x' is not a number", " 3., 0., 0.\n", " 1.x, 0., 0.\n"),
                                ("no node set 'Brick-2.None'", "Brick-2._Corners", "Brick-2.None")]:
            self.assert_refused(cause, "-mesh", self.write("bad.inp", deck.replace(old, new)), ranks=2)


if __name__ == "__main__":
    unittest.main()
