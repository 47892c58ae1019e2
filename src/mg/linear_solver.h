#pragma once

#include <deque>
#include <memory>

#include "constraint/constrained_operator.h"
#include "mg/chosen_levels.h"
#include "mg/fused_cycle.h"
#include "mg/krylov.h"
#include "mg/pcmg.h"
#include "mg/settings.h"
#include "mg/smoothers/regions/region_smoother.h"

namespace hangfem {

/// Â on a mesh, with all that it takes to solve with it. Everything is collective.
class LinearSolver {
 public:
  /// The user's PETSc options beat the settings. Throws an InputError.
  LinearSolver(const Forest& forest, Basis basis, const FacetMask& dirichlet, const Form& form,
               const SolverSettings& settings);

  [[nodiscard]] const SolverSettings& settings() const { return settings_; }
  /// The number of nested meshes, whether or not they have unknowns.
  [[nodiscard]] int mesh_count() const { return levels_.mesh_count; }
  /// The levels that the preconditioner uses.
  [[nodiscard]] const Hierarchy& hierarchy() const { return levels_.hierarchy; }
  [[nodiscard]] const LevelMatrices& matrices() const { return matrices_; }
  /// The same as AIJ matrices, whichever form the solver uses.
  [[nodiscard]] LevelMatrices assembled_matrices() const;
  [[nodiscard]] const Space& space() const { return hierarchy().finest(); }
  [[nodiscard]] const ConstrainedOperator& finest_operator() const { return operators_.back(); }
  /// That of Â, and its least entry, which is known without any work.
  [[nodiscard]] OwnedVec diagonal() const;
  [[nodiscard]] double least_diagonal() const { return least_diagonal_; }
  [[nodiscard]] KSP ksp() const { return ksp_; }
  /// Null, and none, unless it smooths in regions. The smoothers are those of the levels above the coarsest.
  [[nodiscard]] const RegionPlan* plan() const { return plan_.get(); }
  [[nodiscard]] const std::deque<RegionSmoother>& region_smoothers() const { return region_smoothers_; }

 private:
  void make_matrices(const Form& form);
  [[nodiscard]] LevelOperator level_operator(int level) const;
  [[nodiscard]] LevelTransfer transfer(int level) const;
  [[nodiscard]] Chebyshev chebyshev(int level, Precision precision) const;
  void make_smoothers(PC multigrid) const;
  void make_cycle(PC pc, const Form& form);

  SolverSettings settings_;
  std::unique_ptr<const RegionPlan> plan_;
  ChosenLevels levels_;
  std::deque<ConstrainedOperator> operators_;  // of the finest levels: all, or one if the others are products
  LevelMatrices matrices_;
  std::deque<RegionSmoother> region_smoothers_;
  OwnedKSP ksp_;
  double least_diagonal_ = 0;
};

}  // namespace hangfem
