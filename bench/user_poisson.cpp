// Poisson's equation with a varying coefficient, as a user of the library writes it. bench/library.py compares it with
// hangfem-poisson.

#include <hangfem/physics.h>

namespace {

using hangfem::Position;

struct Poisson {
  static constexpr hangfem::Kind kind = hangfem::Kind::definite;

  template <class Number>
  hangfem::Terms<Number> operator()(const Position& x, const hangfem::Unknown<Number>& u) const {
    return {(1 + x[0] * x[0] + x[1] * x[1]) * u.gradient, 0};
  }
};

void solve(const char* file) {
  hangfem::Problem problem;
  problem.set_source([](const Position& /*x*/) { return 1; });
  problem.set_value("", [](const Position& /*x*/) { return 0; });
  const hangfem::Solution u(hangfem::Mesh(PETSC_COMM_WORLD, file), Poisson(), problem);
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
