#pragma once

#include <memory>
#include "mg/coarse/factorisation.h"
#include "mg/smoothers/smoother.h"

namespace hangfem {

/// The levels that a cycle visits. One that has a single level is a direct solve, or AMG.
struct CycleShape {
  int coarsest = 0;
  int finest = 0;
  int effort = 1;         ///< multiplies the smoother's own number of sweeps
  bool clusters = false;  ///< replaces the smoother by that of clusters
};

/// A cycle that is stronger than the default, and dearer.
struct Remedy {
  std::unique_ptr<Levels> levels = {};  ///< if present, they replace the default ones, and end with the same space
  CycleShape shape = {};

  OwnedMat collapse = {};  ///< if present, the prolongation to the coarsest level of the shape from one more below it
  std::optional<Factorisation> factorisation = {};  ///< if present, it solves the lowest level
  std::string description = {};

  [[nodiscard]] bool is_direct() const {
    return shape.coarsest == shape.finest && factorisation && collapse == nullptr;
  }
};

/// The preconditioner of any physics: a cycle with the smoother that the settings name. PCMG runs it, or else the fused
/// cycle if nothing needs matrices. Where the user chooses another preconditioner, this only gives that its defaults.
/// Everything is collective.
class Multigrid {
 public:
  /// Keeps a reference to the levels. Throws an InputError.
  Multigrid(Levels& levels, CycleShape shape, SolverSettings settings, PetscChoices user);
  Multigrid(const Multigrid&) = delete;
  Multigrid& operator=(const Multigrid&) = delete;
  Multigrid(Multigrid&&) = delete;
  Multigrid& operator=(Multigrid&&) = delete;
  ~Multigrid() = default;

  /// Makes the operators of its levels, and follows them if it is attached. If they have changed just `slightly`, it
  /// may keep all but the finest.
  void linearise(const FormOnLevel& form_on, bool slightly = false);
  /// Sets `pc` up, for the user's options to change. The levels must have their operators, and this must outlive the
  /// use of `pc`.
  void attach(PC pc);

  /// Sets x by one pass of full multigrid, which gains as much as two or three cycles. Returns false, and does nothing,
  /// if the cycle is not the default one, or if its levels shrink so slowly that this would cost as much.
  bool apply_full(Vec b, Vec x);

  /// Attaches another cycle on the same operators.
  void take(Remedy remedy);
  /// Empty until it has taken one.
  [[nodiscard]] const Remedy& remedy() const { return remedy_; }

  [[nodiscard]] const PetscChoices& user() const { return user_; }
  /// Whether it makes use of `slightly`.
  [[nodiscard]] bool can_be_kept() const { return smoother_ && smoother_->can_be_kept(); }
  /// Null unless it is attached, and a cycle.
  [[nodiscard]] const Smoother* smoother() const { return smoother_.get(); }

  /// Null unless it smooths in regions.
  [[nodiscard]] const RegionPlan* plan() const { return settings_.smoother.regions ? all_levels_->plan() : nullptr; }
  /// Null unless that is what runs it. Its levels are the last ones of all.
  [[nodiscard]] class FusedCycle* fused_cycle() const;

 private:
  [[nodiscard]] std::unique_ptr<Smoother> make_smoother() const;
  [[nodiscard]] std::unique_ptr<MatrixFreeSmoother> make_matrix_free_smoother(Precision precision) const;
  [[nodiscard]] std::pair<int, int> vanka_sweeps() const;
  [[nodiscard]] OwnedKSP make_coarse_solver() const;
  void choose_levels();
  void choose_coarse(KSP solver) const;
  void attach_fused();

  Levels* all_levels_;
  CycleShape shape_;
  SolverSettings settings_;
  PetscChoices user_;
  std::string type_;  // of the PC
  PC pc_ = nullptr;
  Remedy remedy_;
  CycleLevels levels_;
  bool is_fused_ = false;
  std::unique_ptr<Smoother> smoother_;
};

}  // namespace hangfem
