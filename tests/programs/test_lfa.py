"""hangfem-lfa and the biharmonic example."""

import itertools
import json
import subprocess
import unittest

import numpy as np
from programs import BIN, ProgramTest, mesh

N = 8
OFFSET = 0.1
POINTS = np.array(list(itertools.product(range(N), repeat=3)))


def shift(step):
    """Takes the value at k + step, on a grid whose modes are the samples."""
    wraps, target = np.divmod(POINTS + step, N)
    matrix = np.zeros((N**3, N**3), complex)
    matrix[np.arange(N**3), target @ [N * N, N, 1]] = np.exp(1j * OFFSET * N * wraps.sum(axis=1))
    return matrix


def stencil(vertices):
    result = {}
    edges = np.diff(vertices, axis=0)
    for axes in itertools.permutations(range(3)):
        corners = np.vstack([[0, 0, 0], np.cumsum(np.eye(3, dtype=int)[list(axes)], axis=0)])
        gradients = np.linalg.inv(np.column_stack([corners @ edges, np.ones(4)]))[:3].T
        for i, j in itertools.product(range(4), repeat=2):
            step = tuple(corners[j] - corners[i])
            result[step] = result.get(step, 0) + gradients[i] @ gradients[j]
    return result


def dense_two_grid_factor(vertices, forms, weights):
    """Of one sweep before the correction and its adjoint after it, with matrices on the points."""
    entries = stencil(vertices)
    a = sum(weight * shift(step) for step, weight in entries.items())
    p = sum((0.5 if any(step) else 1) * shift(step) for step in entries)[:, (POINTS % 2 == 0).all(axis=1)]
    sweep = np.eye(N**3, dtype=complex)
    for colour, omega in enumerate(weights):
        m = 0
        for step, weight in entries.items():
            numbers = list(np.array(forms) @ step)[::-1]
            if not any(numbers):
                m = m + weight / omega * shift(step)
            elif numbers < [0] * len(numbers) and sum(numbers) % len(weights) == 0:
                m = m + weight * shift(step)
        own = POINTS @ np.sum(forms, axis=0) % len(weights) == colour
        sweep[own] -= np.linalg.solve(m[own][:, own], a[own] @ sweep)
    correction = np.eye(N**3) - p @ np.linalg.solve(p.conj().T @ a @ p, p.conj().T @ a)
    root = np.linalg.cholesky(a).conj().T
    return np.linalg.norm(root @ correction @ sweep @ np.linalg.inv(root), 2) ** 2


class Analysis(ProgramTest):
    program = "lfa"

    def test_agrees_with_matrices_on_a_periodic_grid(self):
        random = np.random.default_rng(6)
        for options, forms, colours in [(["colour"], np.eye(3, dtype=int), 4),
                                        (["zebra_line", "-along", "1,1,0"], [[-1, 1, 0], [0, 0, 1]], 2),
                                        (["zebra_plane", "-along", "1,-1,1"], [[1, -1, 1]], 2)]:
            vertices = random.random((4, 3))
            weights = random.uniform(0.8, 1.4, colours)
            report = self.report("-tet", ",".join(map(str, vertices.flat)), "-omega", ",".join(map(str, weights)),
                                 "-frequencies", N, "-offset", OFFSET, "-post_order", "backwards",
                                 "-smoother", *options)
            self.assertAlmostEqual(report["two_grid_factor"], dense_two_grid_factor(vertices, forms, weights), 6)

    def test_optimises_and_plots_on_two_ranks(self):
        report = self.report("-smoother", "jacobi", "-optimise", "smoothing", "-plot", "modes.png", ranks=2)
        self.assertAlmostEqual(report["omega"][0], 0.8, 2)
        self.assertAlmostEqual(report["smoothing_factor"], 0.6, 2)
        self.assertTrue((self.directory / "modes.png").read_bytes().startswith(b"\x89PNG"))

    def test_the_reported_weights_give_the_reported_factor(self):
        method = ["-smoother", "colour", "-colours", "3,3", "-frequencies", 12]
        best = self.report(*method, "-optimise", "smoothing")
        again = self.report(*method, "-omega", ",".join(map(str, best["omega"])))
        self.assertAlmostEqual(again["smoothing_factor"], best["smoothing_factor"])

    def test_refuses_a_flat_tetrahedron(self):
        self.assert_refused("flat", "-tet", "0,0,0,1,0,0,0,1,0,2,3,0", ranks=2)

    def test_composite_relaxation_gains_what_is_predicted(self):
        subprocess.run([BIN / "example-biharmonic", "-refine_uniform", "6", "-report", "plate.json"],
                       cwd=self.directory, check=True, capture_output=True)
        report = json.loads((self.directory / "plate.json").read_text())
        odd = np.arange(1, 200, 2)
        signs = (-1) ** (odd // 2) / odd
        navier = 16 / np.pi**6 * (np.outer(signs, signs) / np.add.outer(odd**2, odd**2) ** 2).sum()
        for smoother in ["gauss_seidel", "composite"]:
            self.assertAlmostEqual(report[smoother]["measured"], report[smoother]["predicted"], delta=0.03)
            self.assertAlmostEqual(report[smoother]["deflection"] / navier, 1, delta=1e-4)
        self.assertGreater(report["gain"]["measured"], 2)


class Choice(ProgramTest):
    def test_beats_four_colours_on_the_half_ball_with_less_work(self):
        cycles = ["-mesh", mesh("half_ball"), "-refine_uniform", 4, "-ksp_type", "richardson", "-smoother"]
        baseline = self.report(*cycles, "colour", "-smoother_pre", 4)
        chosen = self.report(*cycles, "lfa", ranks=2)
        self.assertLess(chosen["residuals"][-1] / chosen["residuals"][-2], 0.19)
        self.assertLess(chosen["iterations"], baseline["iterations"])
        self.assertLess(chosen["smoothing_work"], baseline["smoothing_work"])
        self.assertAlmostEqual(baseline["smoothing_work"], 8 * 15, delta=3)
        self.assertAlmostEqual(chosen["energy"] / baseline["energy"], 1, 8)
        self.assertEqual(sum(len(choice["centres"]) for choice in chosen["smoother_choices"]), 222)

    def test_finds_the_lines_of_a_boundary_layer_by_itself(self):
        report = self.report("-mesh", mesh("boundary_layer_quad").with_suffix(".geo"), "-refine_uniform", 6)
        at_wall = min(report["smoother_choices"], key=lambda choice: choice["centres"][0][1])
        self.assertIn("line", at_wall["smoother"])
        self.assertLessEqual(report["iterations"], 12)


if __name__ == "__main__":
    unittest.main()
