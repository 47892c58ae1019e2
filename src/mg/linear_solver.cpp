#include "mg/linear_solver.h"

#include <cmath>
#include <numeric>

#include "mg/symmetry.h"

namespace hangfem {

LinearSolver::LinearSolver(const Forest& forest, Basis basis, const Form& form, const SolverSettings& settings)
    : levels_(choose_levels(forest, basis, form, settings), settings),
      multigrid_(levels_, {0, levels_.size() - 1}, settings, settings.petsc) {
  const PetscChoices& user = settings.petsc;
  multigrid_.linearise([&](int /*level*/) { return form; });
  const bool symmetric = form.physics->is_definite && (!user.keeps_multigrid() || settings.smoother.is_symmetric());
  ksp_ = make_krylov(matrix(), symmetric);
  PC pc = pc_of(ksp_);
  if (has_entries(matrix())) {
    check(VecMin(diagonal_of(matrix()), nullptr, &least_diagonal_));
  } else {
    const std::vector<double>& diagonal = levels_.finest_operator().diagonal();
    least_diagonal_ = -global_max(space().comm(), -std::reduce(diagonal.begin(), diagonal.end(), HUGE_VAL,
                                                               [](double a, double b) { return std::min(a, b); }));
  }
  multigrid_.attach(pc);
  if (space().counts().unknowns == 0) return;
  set_up_from_options(ksp_, user);
  // What PETSc's options make of the preconditioner, only a trial can tell.
  const bool is_users =
      form.physics->is_definite && (user.keeps_multigrid() ? user.tunes_pcmg : may_be_unsymmetric(pc, user));
  if (needs_symmetry(ksp_) && !(is_users ? is_symmetric(pc) : symmetric)) allow_for_asymmetry(ksp_, user);
}

}  // namespace hangfem
