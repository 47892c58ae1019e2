"""The error operator of the dissertation's cycles as a dense matrix, straight from their definitions.

It takes only the exported matrices from the program. The mesh is the unit square in 8 x 8 cells, of which those in
x > 0.5 and y > 0.5 are refined again and again; so every set of unknowns follows from their positions.
"""

import functools
import itertools

import numpy as np
from scipy.io import mmread

CELLS = 8
MESH = """$MeshFormat\n2.2 0 8\n$EndMeshFormat
$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$EndNodes
$Elements\n1\n1 3 2 0 1 1 2 3 4\n$EndElements
"""
OPTIONS = ["-refine_uniform", 3, "-refine_where", "x>0.5 && y>0.5", "-hierarchy", "refinement"]


@functools.cache
def subdomain_centres():
    """The cells of level 0, by their colour, which is given greedily in the order of the tree."""
    def tree_order(cell):
        return [(cell[1] >> bit & 1, cell[0] >> bit & 1) for bit in (2, 1, 0)]

    colours = {}
    for i, j in sorted(itertools.product(range(CELLS), repeat=2), key=tree_order):
        taken = {colour for (a, b), colour in colours.items() if abs(a - i) <= 2 and abs(b - j) <= 2}
        colours[i, j] = next(colour for colour in itertools.count() if colour not in taken)
    return [(np.array(cell) + 0.5) / CELLS for cell in sorted(colours, key=colours.get)]


class Level:
    def __init__(self, directory, k):
        self.a = mmread(directory / f"A_{k}.mtx").toarray()
        self.q = mmread(directory / f"Q_{k}.mtx").toarray() if k > 0 else None
        own_nodes = mmread(directory / f"R_{k}.mtx").toarray().argmax(axis=1)
        self.positions = mmread(directory / f"X_{k}.mtx")[own_nodes, :2]
        depth = self.positions.min(axis=1) - 0.5
        self.all = np.full(len(depth), True)
        self.off_interfaces = abs(depth) > 1e-9
        self.refined = depth > 1e-9

    def subdomains(self, nodes):
        return [nodes & (abs(self.positions - centre).max(axis=1) < 1.5 / CELLS - 1e-9)
                for centre in subdomain_centres()]


class DenseCycle:
    def __init__(self, directory, steps):
        self.levels = [Level(directory, k) for k in range(steps + 1)]

    def correct(self, error, k, p, nodes, relax, omega):
        """(I - T) error on level k, where T sweeps once on some nodes of level p."""
        embedding = np.eye(len(nodes))[:, nodes]
        for level in self.levels[p + 1:k + 1]:
            embedding = level.q @ embedding
        restriction = embedding.T @ self.levels[k].a
        block = restriction @ embedding
        m = {"exact": block, "jacobi": np.diag(np.diag(block))}[relax]
        return error - omega * embedding @ np.linalg.solve(m, restriction @ error)

    def step(self, k, smoother, smoother_relax, smoother_omega, ssc_order="symmetric", ssc_schedule="constant"):
        level = self.levels[k]
        sweep = (smoother_relax, smoother_omega)
        quadratic = ssc_schedule == "quadratic" and smoother in ("ssc", "ssc_dd", "bpwx_dd")
        damping = smoother_omega / (k if quadratic else 1)
        coarse = [(0, self.levels[0].all, "exact", 1)]
        corrections = {
            "global": [(k, level.all, *sweep)],
            "bpwx": [(k, level.off_interfaces, *sweep)],
            "jk": [(k, level.off_interfaces, *sweep)] * 2 ** (len(self.levels) - 1 - k),
            "ssc": coarse + [(p, self.levels[p].off_interfaces, smoother_relax, damping) for p in range(1, k + 1)],
            "ssc_dd": coarse + [(k, nodes, *sweep) for nodes in level.subdomains(level.all)],
            "bpwx_dd": [(k, nodes, *sweep) for nodes in level.subdomains(level.refined)]}[smoother]
        if ssc_order == "symmetric" and smoother in ("ssc", "ssc_dd", "bpwx_dd"):
            corrections = corrections[:0:-1] + corrections
        error = np.eye(len(level.a))
        for correction in corrections:
            error = self.correct(error, k, *correction)
        return np.linalg.matrix_power(error, 1 + k * k if quadratic else 1)

    def eigenvalues(self, smoother_pre, smoother_post, turns=1, **smoother):
        """By falling modulus. A W-cycle takes two `turns` on the level below."""
        error = np.zeros_like(self.levels[0].a)
        for k in range(1, len(self.levels)):
            a, q, below = self.levels[k].a, self.levels[k].q, self.levels[k - 1].a
            solved = np.eye(len(below)) - np.linalg.matrix_power(error, turns)
            step = self.step(k, **smoother)
            error = (np.linalg.matrix_power(step, smoother_post)
                     @ (np.eye(len(a)) - q @ solved @ np.linalg.solve(below, q.T @ a))
                     @ np.linalg.matrix_power(step, smoother_pre))
        values = np.linalg.eigvals(error)
        return values[np.argsort(-abs(values))]
