#include "mg/coarse/coarse_solver.h"

#include "base/communication.h"
#include "base/options.h"
#include "base/text_file.h"
#include "base/thresholds.h"
#include "mg/saddle_point.h"

namespace hangfem {
namespace {

void factor_on_every_rank(PC pc, bool is_definite) {
  KSP copy = nullptr;
  check(PCSetType(pc, PCREDUNDANT));
  check(PCRedundantGetKSP(pc, &copy));
  PC factor = pc_of(copy);
  check(PCSetType(factor, is_definite ? PCCHOLESKY : PCLU));
  check(PCFactorSetMatOrderingType(factor, MATORDERINGND));
  // The default shift would spoil a matrix whose entries are all tiny.
  check(PCFactorSetShiftType(factor, MAT_SHIFT_NONE));
  check(PCFactorSetZeroPivot(factor, 0));
}

// PCMG has switched it off.
void use_default_test(KSP solver) {
  void* test = nullptr;
  check(KSPConvergedDefaultCreate(&test));
  check(KSPSetConvergenceTest(solver, KSPConvergedDefault, test, KSPConvergedDefaultDestroy));
}

// BoomerAMG's own defaults are ten times too slow in three dimensions, and PETSc offers them as options only.
void use_boomeramg(PC pc, const std::string& prefix, Mat alone) {
  check(PCSetType(pc, PCHYPRE));
  options::set_default(prefix + "pc_hypre_boomeramg_coarsen_type", "HMIS");
  options::set_default(prefix + "pc_hypre_boomeramg_interp_type", "ext+i");
  options::set_default(prefix + "pc_hypre_boomeramg_P_max", "4");
  // On a matrix that has no levels above it, aggressive coarsening saves more in the set-up than its iterations cost.
  if (alone == nullptr) return;
  // The default ends with the matrix, since the next solver may have levels.
  keep_with(alone, "defaults", std::make_shared<options::Defaults>(prefix + "pc_hypre_boomeramg_agg_nl 1"));
}

// The levels above correct what this leaves.
void use_inexact_saddle_point_solver(KSP solver) {
  constexpr double tolerance = 0.03;
  constexpr int most_iterations = 60;
  check(KSPSetType(solver, KSPGMRES));
  check(KSPSetPCSide(solver, PC_RIGHT));
  check(KSPSetNormType(solver, KSP_NORM_UNPRECONDITIONED));
  check(KSPGMRESSetRestart(solver, most_iterations));
  check(KSPSetTolerances(solver, tolerance, 0, PETSC_DEFAULT, most_iterations));
  use_default_test(solver);
  use_incomplete_factors(pc_of(solver));
}

}  // namespace

bool small_enough_to_factor(std::int64_t unknowns, int dimension) {
  return unknowns <= Thresholds::factored.in(dimension);
}

bool solves_with(KSP solver, Mat matrix) {
  if (solver == nullptr) return false;
  Mat own = nullptr;
  check(KSPGetOperators(solver, &own, nullptr));
  std::array<PetscInt, 2> sizes{};
  check(MatGetLocalSize(own, sizes.data(), nullptr));
  check(MatGetLocalSize(matrix, &sizes[1], nullptr));
  if (!on_all_ranks(comm_of(matrix), sizes[0] == sizes[1])) return false;
  // Entries from several ranks are summed in the order in which they arrive.
  constexpr double rounding = 1e-13;
  const OwnedVec diagonal = diagonal_of(matrix);
  const OwnedVec x = copy_of(diagonal);
  const OwnedVec difference = copy_of(diagonal);
  check(VecSetRandom(x, nullptr));
  check(MatMult(own, x, difference));
  check(VecScale(difference, -1));
  check(MatMultAdd(matrix, x, difference, difference));
  double greatest = 0;
  check(VecMaxPointwiseDivide(difference, diagonal, &greatest));
  return greatest < rounding;
}

void choose_coarse_solver(KSP solver, const FunctionSpace& space, bool is_definite, bool exact,
                          const PetscChoices& user) {
  PC pc = pc_of(solver);
  Mat matrix = nullptr;
  check(KSPGetOperators(solver, &matrix, nullptr));
  const char* own_prefix = nullptr;
  check(KSPGetOptionsPrefix(solver, &own_prefix));
  // After the user's prefix, PCMG has put mg_coarse_, or mg_levels_0_ if it has just one level.
  const std::string whole = own_prefix != nullptr ? own_prefix : "";
  const std::string coarse = whole.substr(0, whole.rfind("mg_")) + "mg_coarse_";
  const std::string prefix = lower_case('-' + coarse);
  check(KSPSetOptionsPrefix(solver, coarse.c_str()));
  check(KSPSetType(solver, KSPPREONLY));
  const bool may_vary = user.ksp_type.value_or(KSPFGMRES) == KSPFGMRES && !user.chooses_coarse_pc;
  if (is_too_large_to_factor(space) && may_vary) return use_inexact_saddle_point_solver(solver);
  if (space.multiplier()) return use_direct_solver(pc);
  if (user.chooses_coarse_pc) return;
  const PetscInt unknowns = global_rows(matrix);
  if (unknowns == 0) return check(PCSetType(pc, PCNONE));
  if (small_enough_to_factor(exact ? unknowns / Thresholds::exact_allowance : unknowns, space.mesh().dimension()))
    return factor_on_every_rank(pc, is_definite);

  if (space.components() > 1 && unknowns > space.counts().unknowns) return use_direct_solver(pc, true);
  // Aggregation can use the rigid motions that the matrix carries.
  space.components() > 1 || !PetscDefined(HAVE_HYPRE)
      ? check(PCSetType(pc, PCGAMG))
      : use_boomeramg(pc, prefix, whole.ends_with("mg_levels_0_") ? matrix : nullptr);
  if (!exact) return;
  check(KSPSetType(solver, is_definite ? KSPCG : KSPGMRES));
  check(KSPSetNormType(solver, user.chooses_coarse_ksp || !is_definite ? KSP_NORM_DEFAULT : KSP_NORM_NATURAL));
  use_default_test(solver);
  check(KSPSetTolerances(solver, 1e-12, 0, PETSC_DEFAULT, 200));
}

}  // namespace hangfem
