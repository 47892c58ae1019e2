"""Compares an equation that a user writes against the library with the same one in hangfem-poisson."""

from functools import partial

from harness import in_turn, mesh, require_agreement, run, table, to_answer

# As in user_poisson.cpp.
COEFFICIENT = ["-coefficient", "1 + x^2 + y^2"]


def library(repeats: int) -> str:
    corner = ["-refine_steps", 3, "-refine_where", "x + y + z < -3 + 2^(2-k)"]
    cases: list[tuple[str, int, list[object]]] = [
        ("cube_hex", 1, ["-refine_uniform", 6]), ("cube_hex", 2, ["-refine_uniform", 4, *corner]),
        ("cube_tet", 2, ["-refine_uniform", 4]), ("square_mixed", 3, ["-refine_uniform", 7])]
    rows = []
    for name, degree, refinement in cases:
        options = ["-degree", degree, *refinement]
        user, program = in_turn([partial(run, "user_poisson", [mesh(name), *options], family="bench"),
                                 partial(run, "poisson", ["-mesh", mesh(name), *COEFFICIENT, *options])], repeats)
        require_agreement(f"{name}: the user's energy", user["energy"], program["energy"], 1e-8)
        rows.append([f"`{name}`, degree {degree}", f"{user['dofs']:,}",
                     f"{user['iterations']} / {program['iterations']}",
                     f"{to_answer(user):.2f} / {to_answer(program):.2f}",
                     f"**{to_answer(user) / to_answer(program):.2f}**"])
    return table(["Case", "Dofs", "Iterations", "Mesh to answer (s)", "Share of the program's time"], rows)
