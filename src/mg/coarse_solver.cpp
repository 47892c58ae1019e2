#include "mg/coarse_solver.h"

#include "base/options.h"

namespace hangfem {
namespace {

// An exact solve by CG takes some twenty AMG cycles, so factoring pays up to a larger size.
constexpr int exact_allowance = 8;

void use_cholesky(PC pc) {
  KSP copy = nullptr;
  PC factor = nullptr;
  check(PCSetType(pc, PCREDUNDANT));
  check(PCRedundantGetKSP(pc, &copy));
  check(KSPGetPC(copy, &factor));
  check(PCSetType(factor, PCCHOLESKY));
  check(PCFactorSetMatOrderingType(factor, MATORDERINGND));
  // The default shift would spoil a matrix whose entries are all tiny.
  check(PCFactorSetShiftType(factor, MAT_SHIFT_NONE));
  check(PCFactorSetZeroPivot(factor, 0));
}

// BoomerAMG's own defaults are ten times too slow in three dimensions, and PETSc offers them as options only.
void use_boomeramg(PC pc, const std::string& prefix) {
  check(PCSetType(pc, PCHYPRE));
  options::set_default(prefix + "pc_hypre_boomeramg_coarsen_type", "HMIS");
  options::set_default(prefix + "pc_hypre_boomeramg_interp_type", "ext+i");
  options::set_default(prefix + "pc_hypre_boomeramg_P_max", "4");
}

}  // namespace

bool small_enough_to_factor(std::int64_t unknowns, int dimension) {
  return unknowns <= (dimension == 2 ? 20000 : 2500);
}

void choose_coarse_solver(KSP solver, int dimension, bool exact) {
  PC pc = nullptr;
  Mat matrix = nullptr;
  check(KSPGetPC(solver, &pc));
  check(KSPGetOperators(solver, &matrix, nullptr));
  const char* own_prefix = nullptr;
  check(KSPGetOptionsPrefix(solver, &own_prefix));
  // PCMG has set one, after the user's own, unless it has just one level.
  const bool has_prefix = own_prefix != nullptr && std::string_view(own_prefix).ends_with("mg_coarse_");
  const std::string prefix = options::lower_case(std::string("-") + (has_prefix ? own_prefix : "mg_coarse_"));
  if (!has_prefix) check(KSPSetOptionsPrefix(solver, "mg_coarse_"));
  check(KSPSetType(solver, KSPPREONLY));
  if (options::given(prefix + "pc_type")) return;
  const PetscInt unknowns = global_rows(matrix);
  if (unknowns == 0) return check(PCSetType(pc, PCNONE));
  if (small_enough_to_factor(exact ? unknowns / exact_allowance : unknowns, dimension)) return use_cholesky(pc);
  PetscInt components = 0;
  check(MatGetBlockSize(matrix, &components));
  // Aggregation can use the rigid motions that the matrix carries.
  components > 1 ? check(PCSetType(pc, PCGAMG)) : use_boomeramg(pc, prefix);
  if (!exact) return;
  check(KSPSetType(solver, KSPCG));
  check(KSPSetNormType(solver, KSP_NORM_NATURAL));
  void* test = nullptr;
  check(KSPConvergedDefaultCreate(&test));
  check(KSPSetConvergenceTest(solver, KSPConvergedDefault, test, KSPConvergedDefaultDestroy));
  check(KSPSetTolerances(solver, 1e-12, 0, PETSC_DEFAULT, 200));
}

}  // namespace hangfem
