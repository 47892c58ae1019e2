"""Ordinary files give the same answer as clean ones, and bad ones a clear refusal."""

import math
import os
import random
import re
import resource
import struct
import subprocess
import unittest
from concurrent.futures import ThreadPoolExecutor

import meshio

from programs import ROOT, ProgramTest, mesh

TRIANGLE, QUADRILATERAL = 2, 3


class Strip:
    """Two unit squares side by side, as MSH 2.2: a quadrilateral, and two triangles."""

    def __init__(self):
        self.names = [(1, 1, "hot side"), (1, 2, "cold"), (2, 3, "soft"), (2, 4, "stiff")]
        self.nodes = {1 + i + 3 * j: (i, j, 0) for j in range(2) for i in range(3)}
        self.elements = [(1, 1, [1, 4]), (1, 2, [3, 6]), (QUADRILATERAL, 3, [1, 2, 5, 4]), (TRIANGLE, 4, [2, 3, 6]),
                         (TRIANGLE, 4, [2, 6, 5])]

    def text(self):
        def section(name, lines):
            return f"${name}\n{len(lines)}\n" + "".join(f"{line}\n" for line in lines) + f"$End{name}\n"

        return ("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
                + (section("PhysicalNames", [f'{d} {n} "{name}"' for d, n, name in self.names]) if self.names else "")
                + section("Nodes", [f"{tag} {x!r} {y!r} {z!r}" for tag, (x, y, z) in self.nodes.items()])
                + section("Elements", [f"{i + 1} {kind} 2 {group} {i + 1} {' '.join(map(str, nodes))}"
                                       for i, (kind, group, nodes) in enumerate(self.elements)]))

    def binary(self, version, order):
        """In version 2.2 or 4.0, which no Gmsh of today writes, in either byte order. Each element is an entity."""
        def pack(layout, *values):
            return struct.pack(order + layout, *values)

        def section(name, *parts):
            return b"$%s\n%s\n$End%s\n" % (name, b"".join(parts), name)

        head, names = b"%s 1 8\n" % version.encode(), self.text().split("$EndMeshFormat\n")[1].split("$Nodes")[0]
        start = section(b"MeshFormat", head, pack("i", 1)) + names.encode()
        nodes = [pack("i3d", tag, *point) for tag, point in self.nodes.items()]
        numbered = list(enumerate(self.elements, 1))
        if version == "2.2":
            elements = [pack(f"{6 + len(n)}i", kind, 1, 2, i, group, i, *n) for i, (kind, group, n) in numbered]
            return (start + section(b"Nodes", b"%d\n" % len(nodes), *nodes)
                    + section(b"Elements", b"%d\n" % len(elements), *elements))
        entities = [pack("i6dQiQ", i, *[0] * 6, 1, group, 0) for i, (_, group, _) in numbered]
        elements = [pack(f"3iQ{1 + len(n)}i", i, min(kind, 2), kind, 1, i, *n) for i, (kind, _, n) in numbered]
        return (start + section(b"Entities", pack("4Q", 0, 2, 3, 0), *entities)
                + section(b"Nodes", pack("2Q3iQ", 1, len(nodes), 3, 2, 0, len(nodes)), *nodes)
                + section(b"Elements", pack("2Q", len(elements), len(elements)), *elements))

    def moved(self, move):
        self.nodes = {tag: move(*point) for tag, point in self.nodes.items()}
        return self

    def changed(self, **parts):
        for name, change in parts.items():
            setattr(self, name, change(getattr(self, name)))
        return self


def renumbered(strip):
    tags = dict(zip(strip.nodes, random.Random(1).sample(range(1, 10**6), len(strip.nodes))))
    return strip.changed(nodes=lambda nodes: {tags[tag]: point for tag, point in nodes.items()},
                         elements=lambda elements: [(k, g, [tags[n] for n in nodes]) for k, g, nodes in elements])


# Conductivities of 1 and 3 in series, between u = 4 and u = 0, carry a flux of 3.
SERIES = ["-refine_uniform", 1, "-rhs", 0, "-dirichlet_1", 4, "-dirichlet_cold", 0, "-coefficient_stiff", 3]


class Meshes(ProgramTest):
    def assert_all(self, cases, measure, expected):
        """Each case is a name and the arguments of a run."""
        def run(name):
            return self.report(*cases[name], report=f"{name}.json")

        with ThreadPoolExecutor(2) as pool:
            for name, future in [(name, pool.submit(run, name)) for name in cases]:
                with self.subTest(name):
                    self.assertAlmostEqual(measure(future.result()) / expected, 1, places=7)

    def convert(self, source, target, version, binary):
        """As meshio writes it. In version 2.2 it need not keep the entities."""
        content = meshio.read(self.directory / source, "gmsh")
        if version == "2.2":
            content.cell_data["gmsh:geometrical"] = [0 * tags for tags in content.cell_data["gmsh:geometrical"]]
        meshio.gmsh.write(self.directory / target, content, version, binary)

    def test_every_form_of_a_file_gives_the_same_flux(self):
        text = Strip().text()
        forms = {
            "clean": text,
            "comments": "$Comments\n$Nodes of a strip\n$EndComments\n" + text + "$Comments\n1 2\n$EndComments\n",
            "CR": text.replace("\n", "\r"),
            "whole numbers with a point": text.replace(" 2 4 ", " 2 4.0 ").replace("\n2 4.0 ", "\n2 4 "),
            "binary 4.0": Strip().binary("4.0", "<"),
            "binary 4.0, big-endian": Strip().binary("4.0", ">"),
            "binary 2.2, big-endian": Strip().binary("2.2", ">"),
            "CRLF": text.replace("\n", "\r\n"),
            "byte-order mark": text.encode("utf-8-sig"),
            "UTF-16": text.replace("\n", "\r\n").encode("utf-16"),
            "blank lines": "\n\n" + text + "\n\n",
            "accents in names": text.replace("hot side", "côté <chaud> & 'sec'"),
            "tags with gaps": renumbered(Strip()).text(),
            "unused node": Strip().changed(nodes=lambda nodes: {**nodes, 9: (5, 5, 7)}).text(),
            "mirrored cells": Strip().changed(elements=lambda e: e[:3] + [(k, g, n[::-1]) for k, g, n in e[3:]]).text(),
            "cell in two groups": Strip().changed(elements=lambda e: e + [(e[3][0], 7, e[3][2])]).text(),
            "cell in no group": Strip().changed(elements=lambda e: [(k, g * (g != 3), n) for k, g, n in e]).text(),
            "number in two dimensions": Strip().changed(
                names=lambda names: [(d, 1 if n == 4 else n, name) for d, n, name in names],
                elements=lambda e: [(k, 1 if g == 4 else g, n) for k, g, n in e]).text(),
            "inner face": Strip().changed(elements=lambda e: e + [(1, 8, [2, 5])]).text(),
            "z is not 0": Strip().moved(lambda x, y, z: (x, y, 3.5)).text(),
            "micrometres": Strip().moved(lambda x, y, z: (x * 1e-6, y * 1e-6, z)).text(),
            "far away": Strip().moved(lambda x, y, z: (x + 4e6, y - 5e6, z)).text()}
        cases = {name: ["-mesh", self.write(f"pièce {name}.MSH", form), *SERIES] for name, form in forms.items()}
        self.assert_all(cases, lambda report: report["fluxes"]["cold"], -3)

    def test_every_format_that_gmsh_writes_gives_the_same_flux(self):
        script = self.write("bar.geo", """SetFactory("OpenCASCADE");
            Box(1) = {0, 0, 0, 1, 1, 1}; Box(2) = {1, 0, 0, 1, 1, 1}; Coherence; Mesh.MeshSizeMin = 0.6;
            Physical Surface("hot", 1) = Surface In BoundingBox{-0.1, -1, -1, 0.1, 2, 2};
            Physical Surface("cold") = Surface In BoundingBox{1.9, -1, -1, 2.1, 2, 2};
            Physical Volume("soft", 1) = {1}; Physical Volume("stiff") = {2};\n""")
        formats = {"2.2": "-format msh22", "2.2 binary": "-format msh22 -bin", "4.1": "-format msh41",
                   "4.1 binary": "-format msh41 -bin", "partitioned": "-part 3",
                   "partitioned 2.2": "-part 3 -format msh22", "with ghosts": "-part 3 -part_ghosts -bin",
                   "order 2": "-order 2", "all elements": "-save_all", "3": "-format msh3", "4.0": "-format msh40",
                   "parametric": "-save_parametric", "parametric 2.2": "-format msh22 -save_parametric -bin"}
        for name, flags in formats.items():
            subprocess.run(["gmsh", "-3", script, *flags.split(), "-o", f"{name}.msh"], cwd=self.directory, check=True,
                           stdout=subprocess.DEVNULL)
        for version in ("2.2", "4.1"):
            for binary in (False, True):
                formats[name := f"meshio {version} {binary}"] = ""
                self.convert("2.2.msh" if version == "2.2" else "4.1.msh", f"{name}.msh", version, binary)
        text = (self.directory / "4.1.msh").read_text()
        saved = {"CRLF": text.replace("\n", "\r\n").encode("utf-8-sig"), "UTF-16": f"\n{text}\n\n".encode("utf-16")}
        for name, content in saved.items():
            self.write(f"{name}.msh", content)
        self.assert_all({name: ["-mesh", f"{name}.msh", *SERIES] for name in [*formats, *saved]},
                        lambda report: report["fluxes"]["cold"], -3)
        binary = (self.directory / "4.1 binary.msh").read_bytes()
        self.assert_refused("cut off", "-mesh", self.write("cut.msh", binary[:-100]), ranks=2)

    def test_curved_wedges_fill_a_cylinder(self):
        script = """SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; Mesh.MeshSizeMax = 0.25; Mesh.ElementOrder = 2;
            Extrude {0, 0, 1} { Surface{1}; Layers{1}; Recombine; }
            Physical Surface("base") = {1}; Physical Surface("lid") = {3};\n"""
        for incomplete in (0, 1):
            file = self.write("cylinder.geo", f"{script}Mesh.SecondOrderIncomplete = {incomplete};\n")
            report = self.report("-mesh", file, "-rhs", 0, "-dirichlet_base", 0, "-dirichlet_lid", 1)
            self.assertAlmostEqual(report["fluxes"]["lid"] / math.pi, 1, delta=1e-5)

    def test_a_script_is_scaled_as_gmsh_would_save_it(self):
        text = (ROOT / "inputs" / "fichera.geo").read_text() + "Mesh.ScalingFactor = 0.5;\n"
        expected = self.report("-mesh", mesh("fichera_hex"), "-degree", 2)["energy"] / 2**5
        self.assertAlmostEqual(self.report("-mesh", self.write("a.geo", text), "-degree", 2)["energy"] / expected, 1)

    def test_an_error_in_a_silent_script_is_refused(self):
        text = "General.Verbosity = 0; General.AbortOnError = 0;\n" + (ROOT / "inputs" / "fichera.geo").read_text()
        self.assert_refused("Gmsh says", "-mesh", self.write("a.geo", text + "Point(999) = {unknown, 0, 0};\n"))

    def test_a_group_with_accents_is_found_by_its_name(self):
        file = self.write("a.msh", Strip().text().replace("hot side", "côté, chaud"))
        report = self.report("-mesh", file, "-rhs", 0, "-dirichlet_côté__chaud", 4, "-dirichlet_cold", 0)
        self.assertAlmostEqual(report["fluxes"]["côté, chaud"], 2)

    def test_a_probe_has_three_coordinates_unless_the_mesh_is_along_x_and_y(self):
        lifted = self.write("lifted.msh", Strip().moved(lambda x, y, z: (x, y, 3.5)).text())
        self.assertAlmostEqual(self.report("-mesh", lifted, *SERIES, "-probe", "0.5,0.3")["probes"][0][0], 2.5)
        tilted = self.write("tilted.msh", Strip().moved(lambda x, y, z: (x, y, y)).text())
        self.assert_refused("-probe needs 3 coordinates", "-mesh", tilted, "-probe", "0.5,0.3")
        self.assertAlmostEqual(self.report("-mesh", tilted, *SERIES, "-probe", "0.5,0.3,0.3")["probes"][0][0], 2.5)

    def test_cells_of_order_2_complete_or_not_need_no_groups(self):
        text = (ROOT / "inputs" / "fichera.geo").read_text() + "Mesh.ElementOrder = 2;\n"
        scripts = {"complete": text, "incomplete": text + "Mesh.SecondOrderIncomplete = 1;\n",
                   "UTF-16": text.encode("utf-16"), "CR": text.replace("\n", "\r")}
        expected = self.report("-mesh", mesh("fichera_hex"), "-degree", 2)["energy"]
        self.assert_all({name: ["-mesh", self.write(f"{name}.geo", s), "-degree", 2] for name, s in scripts.items()},
                        lambda report: report["energy"], expected)

    def test_every_form_of_options_gives_the_same_flux(self):
        (self.directory / "case").mkdir()
        self.write("case/strip.msh", Strip().text())
        options = {"mesh": "strip.msh", "Refine_Uniform": "1", "rhs": "-sin(x) + SIN(X)", "dirichlet_HOT_side": "2 + 2",
                   "dirichlet_cold": "-x + 2", "coefficient_stiff": "3", "ksp_type": "CG", "hierarchy": "Coarsening"}
        plain = "".join(f"-{name} {value}\r\n" for name, value in options.items())
        yaml = "".join(f"{name}: {value}\r\n" for name, value in options.items())
        line = [word for name, value in {**options, "mesh": "case/strip.msh"}.items() for word in (f"-{name}", value)]
        self.assert_all({"plain": ["-options_file", self.write("case/a.opts", plain.encode("utf-8-sig"))],
                         "YAML": ["-options_file_yaml", self.write("case/a.yaml", yaml.encode("utf-8-sig"))],
                         "YAML by name": ["-options_file", self.write("case/b.yaml", yaml.encode("utf-16"))],
                         "code page": ["-options_file", self.write("case/c.yaml", f"# 4 °C\n{yaml}".encode("cp1252"))],
                         "command line": line}, lambda report: report["fluxes"]["cold"], -3)

    def test_bad_meshes_are_refused_by_cell(self):
        cases = {"triangle 4 of the mesh is flat": Strip().changed(nodes=lambda nodes: {**nodes, 3: (1.5, 0.5, 0)}),
                 "quadrilateral 3 of the mesh is flat or tangled":
                     Strip().changed(elements=lambda e: e[:2] + [(QUADRILATERAL, 3, [1, 2, 4, 5])] + e[3:]),
                 "two physical groups of one dimension called 'cold'":
                     Strip().changed(names=lambda names: [(1, 1, "cold"), *names[1:]]),
                 "no cells of dimension 2 or 3": Strip().changed(elements=lambda e: e[:2])}
        for cause, strip in cases.items():
            with self.subTest(cause):
                self.assert_refused(cause, "-mesh", self.write("bad.msh", strip.text()), ranks=2)

    def test_a_broken_file_is_refused_with_its_line(self):
        text = Strip().text()
        cases = {"line 14 has '1,0' in the place of a number": text.replace("2 1 0 0", "2 1,0 0 0"),
                 "line 26 has '5' in the place of $EndElements": text.replace("$Elements\n5", "$Elements\n4"),
                 "two different nodes with the number 5": text.replace("6 2 1 0", "5 2 1 0"),
                 "elements of type 999": text.replace("\n5 2 2", "\n5 999 2")}
        for cause, content in cases.items():
            with self.subTest(cause):
                self.assert_refused(cause, "-mesh", self.write("bad.msh", content))

    def test_parts_that_touch_without_sharing_nodes_get_a_warning(self):
        boxes = 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 3, 3, 1}; Box(2) = {1, 1, 1, 1, 1, 1};\n'
        apart = self.launch("-mesh", self.write("apart.geo", boxes), ranks=2)
        self.assertEqual((apart.returncode, apart.stderr.count("share no face")), (0, 1))
        self.assertEqual(self.launch("-mesh", self.write("joined.geo", boxes + "Coherence;\n")).stderr, "")

    def test_a_mesh_never_runs_code(self):
        script = 'Printf("ran") > "{}";\n'.format(self.directory / "ran")
        self.write("good.msh.opt", script)
        self.assertEqual(self.launch("-mesh", self.write("good.msh", Strip().text())).returncode, 0)
        self.assert_refused("$MeshFormat", "-mesh", self.write("script.msh", script))
        self.launch("-mesh", self.write("tail.msh", Strip().text() + script))
        self.assertFalse((self.directory / "ran").exists())
        self.launch("-mesh", self.write("script.geo", script))
        self.assertTrue((self.directory / "ran").exists())


class Cad(ProgramTest):
    def test_touching_solids_are_joined_and_their_faces_listed(self):
        script = 'SetFactory("OpenCASCADE"); Box(1) = {0,0,0,2,1,1}; Box(2) = {2,0,0,1,1,1}; Save "two.step";\n'
        subprocess.run(["gmsh", self.write("two.geo", script), "-parse_and_exit"], cwd=self.directory, check=True,
                       capture_output=True)
        rows = [line.split() for line in self.launch("-mesh", "two.step", "-list_groups").stdout.splitlines()]
        self.assertEqual(sorted(float(row[3]) for row in rows if row[0].startswith("face_")), [1] * 7 + [2] * 4)
        report = self.report("-mesh", "two.step", "-mesh_size", 1, "-rhs", 0, "-coefficient_solid_1", 2,
                             "-coefficient_solid_2", 1, "-group_a", "x<1e-6", "-group_b", "x>2.999", "-dirichlet_a", 0,
                             "-dirichlet_b", 1, ranks=2)
        self.assertAlmostEqual(report["fluxes"]["b"], 0.5)

    def test_a_broken_or_empty_file_is_refused(self):
        whole = (ROOT / "tests/cases/models/drilled_block.step").read_text()
        for name, text in [("cut.step", whole[:3000]), ("empty.stp", ""), ("junk.igs", "x"), ("junk.brep", "x")]:
            self.assert_refused("cannot be read or meshed", "-mesh", self.write(name, text))


class Options(ProgramTest):
    square = ["-mesh", mesh("square_quad"), "-refine_uniform", 1]

    def test_a_misspelt_option_is_refused_with_the_nearest(self):
        for wrong, right in [("-refine_unifrom", "-refine_uniform"), ("-dirchlet_left", "-dirichlet_left"),
                             ("-kps_type", "-ksp_type")]:
            self.assert_refused(f"the nearest is {right},", *self.square, wrong, 1, ranks=2)

    def test_the_hint_is_related_or_names_the_program(self):
        self.assert_refused("there is no option -conductivity; -help", *self.square, "-conductivity", 1)
        self.assert_refused("-pressure_top is an option of hangfem-elasticity,", *self.square, "-pressure_top", 1)
        self.assert_refused("is -viscosity, which belongs to hangfem-cavity,", *self.square, "-viscosty", 1)
        result = self.launch(*self.square, "-young", 1)
        self.assertEqual((result.returncode, "-young (of hangfem-elasticity)" in result.stderr), (0, True))

    def test_an_unused_option_gets_a_warning(self):
        for name in ("-ksp_rtoll", "-refine_steps", "-refine_where"):
            result = self.launch(*self.square, name, 1)
            self.assertEqual((result.returncode, result.stderr), (0, f"warning: these options had no effect: {name}\n"))
        result = self.launch(*self.square, "-ksp_rtoll", 1, "-ksp_max_it", 1)
        self.assertEqual((result.returncode, "no effect: -ksp_rtoll" in result.stderr), (1, True))

    def test_the_known_options_are_those_in_the_sources(self):
        row = re.compile(r'{"(-[a-z_]*[a-z])(?:_GROUP|\[_GROUP])?",')
        sources = {path: path.read_text() for folder in ("src", "drivers") for path in (ROOT / folder).rglob("*.cpp")}
        table_file = ROOT / "src/app/option_table.cpp"
        table = set(row.findall(sources[table_file]))
        sources[table_file] = row.sub("", sources[table_file])
        names = {name for text in sources.values() for name in re.findall(r'"(-[a-z][a-z_]*[a-z])"', text)}
        self.assertGreater(len(table), 70)
        self.assertEqual(table - names, {"-exact_pressure", "-exact_temperature"})  # named after their fields
        names -= {"-pi", "-quiet", "-options_file_yaml", "-help", "-version", "-options_file",
                  "-citations", "-malloc", "-memory_view", "-help_petsc", "-help_reference", "-setnumber", "-group",
                  "-list_groups"}
        self.assertGreater(len(names), 50)
        # Poisson refuses these, and reads the last before all others.
        names -= {"-expansion", "-force", "-plane_stress", "-pressure", "-sliding", "-density", "-temperature_from",
                  "-initial_velocity", "-modes", "-resume"}
        self.assert_refused("must be", *(word for name in sorted(names) for word in (name, "?")))

    def test_broken_yaml_is_refused(self):
        self.assert_refused("is not YAML", "-options_file_yaml", self.write("a.yaml", "rhs: x > 0 ? 1 : 2\n"), ranks=2)
        self.assert_refused("!include", "-options_file_yaml", self.write("b.yaml", "$$a: !include a.yaml\n"))

    def test_more_options_than_petsc_holds_are_refused(self):
        file = self.write("grains.opts", "".join(f"-coefficient_{grain} 2\n" for grain in range(600)))
        self.assert_refused("at most 500", "-options_file", file)

    def test_a_coefficient_that_is_not_positive_is_refused_with_its_place(self):
        result = self.launch(*self.square, "-coefficient", "x > 0.5 && y < -0.5 ? -1 : 1")
        x, y = map(float, re.search(r"must be positive, but is -1 at \((.+), (.+), 0\)", result.stderr).groups())
        self.assertTrue(result.returncode == 2 and x > 0.5 and y < -0.5)

    def test_a_probe_outside_the_mesh_is_refused(self):
        self.assert_refused("(0.5, -0.5) is outside", "-mesh", mesh("lshape_quad"), "-probe", "0,0,0.5,-0.5", ranks=2)

    def test_too_much_refinement_is_refused_before_it_is_built(self):
        self.assert_refused("at most 40 times", *self.square, "-refine_steps", 40, "-refine_where",
                            "x^2+y^2 < 4^(1-k)")
        self.assert_refused("refine less", "-mesh", mesh("cube_hex"), "-refine_uniform", 12, ranks=2)

    @unittest.skipIf("ASAN_OPTIONS" in os.environ, "the sanitizer needs all of the address space")
    def test_a_memory_cap_is_heeded(self):
        def cap():
            resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))

        self.assert_refused("need at least 9.4 GB", "-mesh", mesh("cube_hex"), "-refine_uniform", 8, preexec_fn=cap)

    def test_the_version_is_the_projects(self):
        version = re.search(r"hangfem VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[1]
        self.assertTrue(self.launch("-version").stdout.startswith(f"hangfem {version},"))


if __name__ == "__main__":
    unittest.main()
