#pragma once

// The data of a problem, in groups of cells and on faces.

#include <algorithm>
#include <span>
#include <vector>

#include "base/formula.h"
#include "fem/dofs/batch.h"
#include "mesh/groups.h"

namespace hangfem {

/// A formula that may differ between groups of coarse cells.
class CellFormula {
 public:
  CellFormula(Formula everywhere) : formulas_{std::move(everywhere)} {}  // NOLINT(google-explicit-constructor)

  /// Each tree has the formula that it chooses.
  CellFormula(std::vector<Formula> formulas, std::vector<int> choices)
      : formulas_(std::move(formulas)), choices_(std::move(choices)) {}

  [[nodiscard]] const Formula& in(int tree) const {
    return formulas_[tree < std::ssize(choices_) ? choices_[tree] : 0];
  }
  [[nodiscard]] const std::vector<Formula>& formulas() const { return formulas_; }
  /// At positions in the regions of a batch, [point][lane]. Throws an InputError for a value out of bounds.
  void evaluate(const Batch& batch, const Positions& positions, double* values, const Bounds& bounds = {}) const;
  [[nodiscard]] bool is_zero() const {
    return std::ranges::all_of(formulas_, [](const Formula& formula) { return formula.constant() == 0.0; });
  }

 private:
  std::vector<Formula> formulas_;
  std::vector<int> choices_;  // by tree
};

/// A formula on some faces.
struct FacetFormula {
  FacetMask facets;
  Formula value;
};

}  // namespace hangfem
