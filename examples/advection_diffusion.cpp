// Heat that a flow carries, −κΔu + b·∇u = 0. It has a boundary layer where the flow leaves, which adaptivity finds.
//   advection_diffusion MESH [-adapt_max_dofs 1e5] [-smoother ssc] [-output u.vtu]

#include <hangfem/physics.h>

namespace {

using hangfem::Position;

constexpr double diffusivity = 0.02;
constexpr Position wind{1, 0.5, 0};

struct AdvectionDiffusion {
  static constexpr hangfem::Kind kind = hangfem::Kind::linear;

  template <class Number>
  hangfem::Terms<Number> operator()(const Position& /*x*/, const hangfem::Unknown<Number>& u) const {
    return {diffusivity * u.gradient, dot(wind, u.gradient)};
  }
};

// For a domain that ends at x = 1 and y = 1.
double exact(const Position& x) {
  return std::exp(wind[0] * (x[0] - 1) / diffusivity) + std::exp(wind[1] * (x[1] - 1) / diffusivity);
}

void solve(const char* file) {
  const hangfem::Mesh mesh(PETSC_COMM_WORLD, file);
  hangfem::Problem problem;
  problem.set_value("", exact);
  const hangfem::Solution u(mesh, AdvectionDiffusion(), problem, "-degree 2 -refine_uniform 3 -adapt_max_dofs 20000");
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
