// The soap film u(x, y) that spans a wire: −∇·(∇u / √(1 + |∇u|²)) = 0. Its Jacobian is found by itself.
//   minimal_surface MESH [-refine_uniform 6] [-adapt_steps 4] [-plot film.png]

#include <hangfem/physics.h>

namespace {

using hangfem::Position;

struct MinimalSurface {
  static constexpr hangfem::Kind kind = hangfem::Kind::nonlinear;

  template <class Number>
  hangfem::Terms<Number> operator()(const Position& /*x*/, const hangfem::Unknown<Number>& u) const {
    return {1 / sqrt(1 + dot(u.gradient, u.gradient)) * u.gradient, 0};
  }
};

// Scherk's surface, for a domain within |x|, |y| < π/2.
double exact(const Position& x) { return std::log(std::cos(x[0]) / std::cos(x[1])); }

void solve(const char* file) {
  const hangfem::Mesh mesh(PETSC_COMM_WORLD, file);
  hangfem::Problem problem;
  problem.set_value("", exact);
  const hangfem::Solution u(mesh, MinimalSurface(), problem, "-degree 2 -refine_uniform 4");
  PetscCallVoid(PetscPrintf(PETSC_COMM_WORLD, "L2 error %g\n", u.l2_error(exact)));
}

}  // namespace

int main(int argc, char** argv) {
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  int status = 0;
  try {
    solve(argc > 1 ? argv[1] : "");
  } catch (const std::exception& error) {
    PetscCall(PetscFPrintf(PETSC_COMM_WORLD, stderr, "error: %s\n", error.what()));
    status = 1;
  }
  PetscCall(PetscFinalize());
  return status;
}
