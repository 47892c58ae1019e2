#pragma once

#include "constraint/operator.h"
#include "constraint/overlap.h"
#include "mg/smoothers/vanka/patch_kernels.h"

namespace hangfem {

/// The `vanka_patches` of a level, in groups for the kernels. Their unknowns go by their numbers in the overlap.
struct PatchList {
  /// Keeps a reference to `of`. Collective.
  explicit PatchList(const FunctionSpace& of);

  /// A vector has the unknowns of the overlap, and then room for idle lanes.
  [[nodiscard]] int vector_size() const { return overlap.size() + 3; }

  const FunctionSpace* space;
  Overlap overlap;  ///< It has the unknowns of this rank's cells too.
  std::vector<PatchGroup> groups;
  std::vector<int> entries;
  std::size_t value_count = 0;

 private:
  PatchList(const FunctionSpace& of, const std::vector<Lists<PetscInt>>& patches);
};

/// Additive Vanka without a matrix. On each patch the velocity's components share the mean of their own blocks, and
/// only the pressure couples them. That takes a fifth of the entries of the whole block in 3D, and as few iterations.
/// Everything is collective.
template <class Real>
class SplitPatches {
 public:
  /// The corrections are averaged where patches overlap, and then damped. Keeps a reference to the space.
  SplitPatches(const FunctionSpace& space, double damping);

  [[nodiscard]] const PatchList& list() const { return list_; }
  /// Makes the solvers of the patches.
  void factor(const Operator& matrix);
  /// Sets x to the correction for the residual b. Both have the list's `vector_size`, and b keeps this rank's entries.
  void solve(Real* b, Real* x) const;
  /// For each of this rank's entries, a factor that makes all equations count alike in a norm, whatever their units.
  [[nodiscard]] const Array<Real>& scales() const { return scales_; }

 private:
  PatchList list_;
  Array<Real> weights_;
  Array<Real> values_;
  Array<Real> scales_;
  std::vector<Frame> compliances_;  // the inverses of Operator::springs
};

}  // namespace hangfem
