#pragma once

#include <vector>

#include "constraint/cell_function.h"

namespace hangfem {

/// The weak form of a physics of several fields, without its data, in one cell after another. Its rows and columns are
/// the cell's [component][node].
class CellIntegrals {
 public:
  /// Keeps references to the space, to the form and to the state `u`, which is by node.
  CellIntegrals(const FunctionSpace& space, const Form& form, std::span<const double> u);

  /// Adds the cell's part to a residual that is given by node.
  void add_residual(int cell, std::span<double> residual);
  /// Valid until the next call.
  const Dense<double>& jacobian(int cell);

 private:
  [[nodiscard]] Site site(int point) const;
  /// [point][function]
  [[nodiscard]] const Dense<double>& functions(int component, int slot) const;
  /// Sets `combined_` to the sum over `slots` of the trial functions times factor(point, slot).
  template <class Factor>
  void combine(int trial, unsigned slots, const Factor& factor);
  void add_block(int test, int test_slot, int trial);
  void add_upwinding(int component);

  const FunctionSpace* space_;
  const Form* form_;
  CellFunction u_;
  std::array<int, max_components + 1> offsets_{};
  std::vector<PointTerms> terms_;  // These three are by point.
  std::vector<PointJacobian> jacobians_;
  std::vector<double> weights_;
  std::vector<double> at_nodes_;
  Dense<double> combined_;
  Dense<double> matrix_;
};

}  // namespace hangfem
