#pragma once

#include <span>
#include <vector>

#include "fem/block_sampling.h"
#include "fem/skeleton_terms.h"
#include "fem/update.h"

namespace hangfem {

/// The matrix A of a form on this rank's nodes, held as one block for each region: A = Ψ [[[A]]] Ψᵀ. An affine region
/// of one material stores a few numbers. Vectors by node are [component][node]. Nothing here communicates.
class Stiffness {
 public:
  /// Keeps a reference to `nodes`. Throws an InputError where a coefficient is out of range.
  Stiffness(const Nodes& nodes, const Form& form);
  /// With a given block for each batch. Only the terms on the skeleton come from the form.
  Stiffness(const Nodes& nodes, const Form& form, std::vector<Block> blocks);

  [[nodiscard]] const Nodes& nodes() const { return *nodes_; }
  /// By batch.
  [[nodiscard]] const std::vector<Block>& blocks() const { return blocks_; }
  [[nodiscard]] const SkeletonTerms& skeleton_terms() const { return skeleton_terms_; }
  /// The stiffness of the materials that were sampled on this rank, by tree.
  [[nodiscard]] const std::vector<Range>& ranges() const { return ranges_; }
  /// The least and the greatest of them.
  [[nodiscard]] std::pair<double, double> coefficient_range() const;

  /// Multiplies by the function with the given interior and skeleton values. The product's interior part goes into
  /// `update`, and its skeleton part is added to `skeleton_sum`. In all arrays, components are `nodes().count()` apart.
  template <class Real>
  void apply(const Real* interior, const Real* skeleton, const Update<Real>& update, Real* skeleton_sum) const;

  /// A u, by node.
  [[nodiscard]] std::vector<double> multiply(std::span<const double> u) const;
  /// By node.
  [[nodiscard]] std::vector<double> diagonal() const;

  /// Visits the small matrices whose sum is A, but only those that have a node numbered `lowest` or higher.
  void for_each_matrix(int lowest, const MatrixVisitor& visit) const;

 private:
  void visit_cells(std::size_t b, int lowest, const MatrixVisitor& visit) const;

  const Nodes* nodes_;
  std::vector<Range> ranges_;
  std::vector<Block> blocks_;
  SkeletonTerms skeleton_terms_;
};

}  // namespace hangfem
