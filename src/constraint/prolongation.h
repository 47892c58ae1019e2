#pragma once

#include <vector>

#include "constraint/coarse_patches.h"
#include "constraint/space.h"

namespace hangfem {

/// Q̂ = Q R̂ᵀ, the embedding of a space in a finer one: expand to the coarse nodes, and interpolate region by region at
/// the fine unknowns. It stores no matrix. Everything is collective.
class Prolongation {
 public:
  /// Keeps references to both spaces. Their forests are those of a Coarsening, or have the same cells. If the coarse
  /// one leaves trees out, the unknowns that these trees interpolate get zero.
  Prolongation(const Space& coarse, const Space& fine);

  [[nodiscard]] const Space& coarse() const { return *coarse_; }
  [[nodiscard]] const Space& fine() const { return *fine_; }
  [[nodiscard]] const CoarsePatches& patches() const { return patches_; }

  /// fine += Q̂ coarse
  template <class Real>
  void prolong_add(const Real* coarse, Real* fine) const;
  /// coarse = Q̂ᵀ fine
  template <class Real>
  void restrict_to(const Real* fine, Real* coarse) const;

  /// The `assembled` form, an AIJ matrix.
  [[nodiscard]] OwnedMat assembled() const;

 private:
  // An unknown of the skeleton is interpolated in the first region that has it. These are consecutive for each batch.
  struct SkeletonRows {
    int first = 0;
    std::vector<int> positions;  // in the batch's buffer
  };

  [[nodiscard]] const SkeletonRows& skeleton_rows_of(const CoarsePatches::Patch& patch) const;
  template <class Real>
  void prolong_add_component(const Real* coarse, Real* fine) const;
  template <class Real>
  void restrict_component(const Real* fine, Real* coarse) const;

  const Space* coarse_;
  const Space* fine_;
  CoarsePatches patches_;
  std::vector<SkeletonRows> skeleton_rows_;  // by batch
  Scratch values_;
  Scratch component_;
};

}  // namespace hangfem
