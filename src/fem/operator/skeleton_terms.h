#pragma once

#include <functional>
#include <span>
#include <vector>

#include "base/reals.h"
#include "fem/dofs/nodes.h"
#include "fem/operator/physics.h"

namespace hangfem {

/// Receives node numbers and a matrix on them, [component][node][component][node].
using MatrixVisitor = std::function<void(std::span<const int> numbers, std::span<const double> matrix)>;

/// Square matrices on the `facet_nodes` of some sides of this rank's cells.
struct FacetMatrices {
  struct Side {
    Cell cell;
    int facet = 0;
  };

  std::vector<Side> sides;
  std::vector<double> entries;  ///< [side][node][node]
};

/// Those of ∫ α u v − ∫ loads v, linearised at the state. Throws an InputError where α is negative.
FacetMatrices robin_matrices(const Nodes& nodes, const Form& form);

/// The terms of a form that live on faces and points, and so on the skeleton: a sum of small matrices, each on one
/// component. Only a scalar has any on faces.
class SkeletonTerms {
 public:
  SkeletonTerms(const Nodes& nodes, FacetMatrices robin, std::span<const Anchor> anchors);

  [[nodiscard]] const FacetMatrices& robin() const { return robin_; }

  /// The number of the small matrices.
  [[nodiscard]] int size() const { return static_cast<int>(starts_.size()) - 1; }
  template <class Real>
  void multiply_add(const Real* skeleton, Real* sum, int component) const;
  template <class Real>
  void multiply_add(const Quad<Real>* skeleton, Quad<Real>* sum) const;
  void for_each_matrix(const MatrixVisitor& visit, int component = 0) const;

 private:
  FacetMatrices robin_;
  int first_node_;
  std::vector<int> starts_{0};
  std::vector<int> numbers_;     // in the skeleton
  std::vector<int> components_;  // by matrix
  Reals entries_;
};

}  // namespace hangfem
