#pragma once

#include <span>
#include <vector>

#include "fem/kernels/update.h"
#include "fem/operator/block_sampling.h"
#include "fem/operator/skeleton_terms.h"

namespace hangfem {

/// The matrix A of a form on this rank's nodes, held as one block for each region: A = Ψ [[[A]]] Ψᵀ. An affine region
/// of one material stores a few numbers. Vectors by node are [component][node]. Nothing here communicates.
class Stiffness {
 public:
  /// Keeps a reference to `nodes`. A block for each batch, or the Robin terms, replace those of the form if they are
  /// given. Throws an InputError where a coefficient is out of range.
  Stiffness(const Nodes& nodes, const Form& form, std::optional<std::vector<Block>> blocks = std::nullopt,
            std::optional<FacetMatrices> robin = std::nullopt);

  [[nodiscard]] const Nodes& nodes() const { return *nodes_; }
  /// By batch.
  [[nodiscard]] const std::vector<Block>& blocks() const { return blocks_; }
  [[nodiscard]] const SkeletonTerms& skeleton_terms() const { return skeleton_terms_; }
  /// The materials that were sampled on this rank, by tree.
  [[nodiscard]] const std::vector<MaterialRange>& ranges() const { return ranges_; }
  /// The least and the greatest stiffness among them.
  [[nodiscard]] std::pair<double, double> coefficient_range() const;

  /// Multiplies some batches by the function that has the interior values of the vector x, and those of `skeleton`.
  /// The product's interior part goes into `update`, and its skeleton part is added to `sums`. A Value is a number, or
  /// a Quad if there are several components.
  template <class Value>
  void apply(std::span<const int> batches, const RealOf<Value>* x, const Value* skeleton,
             const Update<RealOf<Value>>& update, Value* sums) const;
  /// Those that all batches do in that.
  [[nodiscard]] double multiply_adds(bool is_single) const { return multiply_adds_[is_single ? 1 : 0]; }
  /// A u, by node.
  [[nodiscard]] std::vector<double> multiply(std::span<const double> u) const;
  /// f − A u without the terms on the skeleton, by node, in the place of f.
  [[nodiscard]] std::vector<double> residual_in_cells(std::span<const double> u, std::vector<double> f) const;
  /// By node, with the terms on the skeleton and without.
  [[nodiscard]] std::vector<double> diagonal() const;
  [[nodiscard]] std::vector<double> diagonal_in_cells() const;

  /// Visits the small matrices whose sum is A.
  void for_each_matrix(const MatrixVisitor& visit) const;
  /// Visits just their nodes.
  void for_each_pattern(const std::function<void(std::span<const int> numbers)>& visit) const;

 private:
  /// Adds ±A u, without the terms on the skeleton.
  void add_product(std::span<const double> u, bool subtracts, std::span<double> sum) const;

  const Nodes* nodes_;
  std::vector<MaterialRange> ranges_;
  std::vector<Block> blocks_;
  SkeletonTerms skeleton_terms_;
  std::array<double, 2> multiply_adds_{};
};

}  // namespace hangfem
