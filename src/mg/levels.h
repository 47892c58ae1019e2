#pragma once

#include <functional>
#include <optional>
#include "mg/level_choice.h"
#include "mg/pcmg.h"
#include "mg/transfer/level.h"

namespace hangfem {

/// The levels of one cycle, coarsest first. It refers to the Levels that it is from.
struct CycleLevels {
  std::vector<const FunctionSpace*> spaces;
  LevelMatrices matrices;
  std::vector<LevelOperator> operators;  ///< the same without matrices, unless a level's `regions` is null
  std::vector<LevelTransfer> transfers;  ///< to each level but the first
  bool is_definite = true;
  std::string options_prefix;  ///< of its PC, without the dash

  [[nodiscard]] int size() const { return matrices.size(); }
};

/// It is asked for the finest level first.
using FormOnLevel = std::function<Form(int level)>;

/// Nested spaces, coarsest first, with an operator on each and the transfers between them. Everything is collective.
class Levels {
 public:
  Levels(ChosenLevels chosen, const SolverSettings& settings);

  [[nodiscard]] int size() const { return hierarchy().size(); }
  [[nodiscard]] const Hierarchy& hierarchy() const { return chosen_.hierarchy; }
  [[nodiscard]] int mesh_count() const { return chosen_.mesh_count; }
  /// The coarsest level that has all cells, and no aggregates.
  [[nodiscard]] int first_whole() const { return std::max(static_cast<int>(chosen_.parts.size()) - 1, 0); }
  /// Null unless the cycle smooths in regions.
  [[nodiscard]] const RegionPlan* plan() const { return chosen_.plan.get(); }
  [[nodiscard]] OperatorType operator_type() const { return type_; }
  /// This rank's unknowns of a level, with its aggregates.
  [[nodiscard]] int unknowns(int level) const;

  /// Makes the operators of some levels. Those of a nonlinear physics keep their Mat, which gets the new values. The
  /// coarsest gets its entries if it is to be `solved`. Throws an InputError where a coefficient is out of range.
  void linearise(const FormOnLevel& form_on, int coarsest, int finest, bool solved);
  /// Takes a definite matrix for the finest level instead, and its Galerkin products for the others.
  void use_matrix(Mat matrix);
  /// Frees what only the set-up of a cycle needs.
  void forget_diagonals();

  // These hold whatever was made last.
  [[nodiscard]] const Operator& finest_operator() const { return region_operator(size() - 1); }
  /// Of a level in the `region` form.
  [[nodiscard]] const Operator& region_operator(int level) const { return operators_[level].value(); }
  [[nodiscard]] const LevelMatrices& matrices() const { return matrices_; }
  /// As AIJ matrices, whichever form they have.
  [[nodiscard]] LevelMatrices assembled_matrices() const;
  [[nodiscard]] CycleLevels between(int coarsest, int finest) const;

 private:
  [[nodiscard]] const UnstructuredPart* part(int level) const;
  [[nodiscard]] LevelOperator level_operator(int level) const;
  [[nodiscard]] LevelTransfer transfer(int level) const;
  void update_matrix(int level, bool needs_entries);
  void multiply_down(int level);

  ChosenLevels chosen_;
  OperatorType type_;
  std::optional<bool> galerkin_;
  bool smooths_clusters_;
  std::vector<std::optional<Operator>> operators_;  // Shells refer to them, so they are replaced in place.
  LevelMatrices matrices_;
};

}  // namespace hangfem
