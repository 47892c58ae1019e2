#pragma once

#include <memory>
#include <optional>
#include <string_view>
#include <vector>
#include "mg/petsc_choices.h"
#include "mg/smoothers/regions/region_settings.h"
#include "mg/smoothers/subspaces/subspace_settings.h"
#include "mg/transfer/hierarchy.h"

namespace hangfem {

enum class OperatorType : std::uint8_t { region, assembled };

constexpr std::string_view name_of(OperatorType type) { return type == OperatorType::region ? "region" : "assembled"; }

struct SmootherSettings {
  /// Sweeps before and after the coarse correction, and their damping. If absent, the smoother's own.
  std::optional<int> pre;
  std::optional<int> post;
  std::optional<double> omega;
  /// For one of the dissertation's smoothers.
  std::optional<SubspaceSettings> subspaces;
  /// For the smoothers in regions. With neither, the smoother is Chebyshev's, or Vanka's for a saddle point.
  std::optional<RegionSettings> regions;

  /// For the smoother of clusters.
  bool clusters = false;

  /// The user's counts, or else `own`. One count stands for both, which keeps the cycle symmetric.
  [[nodiscard]] std::pair<int, int> sweeps(int own) const;
  /// Whether it makes a symmetric cycle of a symmetric operator.
  [[nodiscard]] bool is_symmetric() const;
};

enum class CycleType : std::uint8_t { v, w };

/// How far a linear problem is solved: to the tolerance of the Krylov method, or to the error of the mesh.
enum class SolveTo : std::uint8_t { residual, discretisation };

struct SolverSettings {
  SolveTo solve_to = SolveTo::residual;
  HierarchyKind hierarchy = HierarchyKind::coarsening;
  int uniform_levels = 0;  ///< where the `refinement` hierarchy starts
  OperatorType operator_type = OperatorType::region;
  CycleType cycle = CycleType::v;
  SmootherSettings smoother;
  /// Whether coarse region operators are products Q̂ᵀÂQ̂ and not rediscretised. If absent, the coefficient decides.
  std::optional<bool> galerkin;
  PetscChoices petsc;
  /// Whether a solve that stalls may change its preconditioner, since the user has not chosen that.
  bool escalates = false;
  /// If present, a cycle leaves the solver of its coarsest level here, and the next takes it if that has not changed.
  std::shared_ptr<OwnedKSP> last_coarse_solver;

  // For a nonlinear problem.
  PetscChoices coarser;  ///< of the solves on the levels below the finest
  /// If present, Newton's method runs on the finest mesh alone, and its first steps have these values of Site::ease.
  std::optional<std::vector<double>> ramp;
};

}  // namespace hangfem
