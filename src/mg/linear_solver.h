#pragma once

#include "mg/escalation.h"
#include "mg/krylov.h"

namespace hangfem {

/// Receives a line about the course of a solve.
using Note = std::function<void(const std::string&)>;

/// Â of a linear form on a mesh, with all that it takes to solve with it. Everything is collective.
class LinearSolver {
 public:
  /// Keeps a reference to the physics. The user's PETSc options beat the settings. Throws an InputError.
  LinearSolver(const Forest& forest, Basis basis, const Form& form, const SolverSettings& settings);

  /// Iterates until the KSP's tolerance is met, or the residual has fallen to `reduction` times the first, or rounding
  /// keeps it from the default tolerance. Where the settings allow it, a solve that stalls goes on with a stronger
  /// preconditioner, which later solves keep.
  Convergence solve(Vec b, Vec x, const ResidualMonitor& monitor, const Note& note = {}, double reduction = 0);

  /// Changes to another form of the same physics, on the same levels. Returns false, and changes nothing, if those are
  /// made to suit the old one.
  bool follow(const Form& form);

  /// Those that the preconditioner uses.
  [[nodiscard]] const Levels& levels() const { return levels_; }
  [[nodiscard]] const Multigrid& multigrid() const { return multigrid_; }
  [[nodiscard]] const FunctionSpace& space() const { return levels_.hierarchy().finest(); }
  [[nodiscard]] Mat matrix() const { return levels_.matrices().operators.back(); }
  /// About the least entry of the diagonal of Â, which is known without any work.
  [[nodiscard]] double least_diagonal() const { return least_diagonal_; }
  [[nodiscard]] const PetscChoices& user() const { return user_; }
  [[nodiscard]] KSP ksp() const { return ksp_; }

 private:
  void warn_of_slowness() const;
  /// Returns whether it has changed anything.
  bool escalate(std::optional<Remedy> remedy, const Note& note);

  PetscChoices user_;
  Levels levels_;
  Multigrid multigrid_;
  OwnedKSP ksp_;
  double least_diagonal_ = 0;
  std::optional<Escalation> escalation_;
};

}  // namespace hangfem
