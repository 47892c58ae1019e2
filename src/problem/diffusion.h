#pragma once

#include <span>
#include <vector>

#include "mg/linear_solver.h"

namespace hangfem {

/// −∇·(a∇u) = f, with u given on some faces. The rest of the boundary is insulated.
struct Diffusion {
  Formula rhs{"-rhs", "1"};
  Formula coefficient{"-coefficient", "1"};
  std::vector<DirichletPart> dirichlet;

  static Diffusion from_options(const CoarseMesh& mesh);
};

/// The discrete problem Âx = b, ready for its first iteration. Everything is collective.
class DiffusionSystem {
 public:
  /// `meshes` come from `nested_meshes`. Throws an InputError.
  DiffusionSystem(const Diffusion& problem, const std::vector<Forest>& meshes, Basis basis,
                  const SolverSettings& settings);

  [[nodiscard]] const LinearSolver& solver() const { return solver_; }
  [[nodiscard]] const Space& space() const { return solver_.space(); }

  /// Iterates from x = 0.
  Convergence solve(const ResidualMonitor& monitor = {});
  /// u = R̂ᵀx + the Dirichlet data, by node.
  [[nodiscard]] std::vector<double> solution() const;
  /// ∫ f u
  [[nodiscard]] double energy(std::span<const double> u) const;

 private:
  LinearSolver solver_;
  std::vector<double> load_;     // by node
  std::vector<double> lifting_;  // by node; empty if the Dirichlet data is zero
  OwnedVec b_;
  OwnedVec x_;
};

}  // namespace hangfem
