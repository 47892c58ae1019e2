#pragma once

#include <functional>
#include <limits>
#include <span>
#include <vector>

#include "base/formula.h"
#include "base/reals.h"
#include "fem/nodes.h"
#include "fem/update.h"

namespace hangfem {

/// The matrix A of ∫ a ∇u·∇v on this rank's nodes, held as one block for each region: A = Ψ [[[A]]] Ψᵀ. An affine
/// region on which a is constant stores six numbers. Nothing here communicates.
class Stiffness {
 public:
  /// Keeps a reference to `nodes`. Throws an InputError where the coefficient is not positive.
  Stiffness(const Nodes& nodes, const Formula& coefficient);

  [[nodiscard]] const Nodes& nodes() const { return *nodes_; }
  /// The least and the greatest value of the coefficient on this rank.
  [[nodiscard]] std::pair<double, double> coefficient_range() const { return coefficient_range_; }

  /// Multiplies by the function with the given interior and skeleton values. The product's interior part goes into
  /// `update`, and its skeleton part is added to `skeleton_sum`.
  template <class Real>
  void apply(const Real* interior, const Real* skeleton, const Update<Real>& update, Real* skeleton_sum) const;

  /// A u, by node.
  [[nodiscard]] std::vector<double> multiply(std::span<const double> u) const;
  /// By node.
  [[nodiscard]] std::vector<double> diagonal() const;

  /// Receives a cell's node numbers and its matrix, [node][node].
  using CellVisitor = std::function<void(std::span<const int> numbers, std::span<const double> matrix)>;
  /// Visits the cells that have a node numbered `lowest` or higher.
  void for_each_cell_matrix(int lowest, const CellVisitor& visit) const;

 private:
  struct Metric {
    bool uniform = false;
    Reals values;  // [term][lane] if uniform, else [cell][point][term][lane]
  };

  static void cell_matrix(const Batch& batch, const Metric& metric, int lane, int cell, std::vector<double>& matrix);

  const Nodes* nodes_;
  std::pair<double, double> coefficient_range_{std::numeric_limits<double>::max(), 0};
  std::vector<Metric> metrics_;  // by batch
};

}  // namespace hangfem
