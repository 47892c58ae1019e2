#pragma once

#include <vector>

#include "constraint/coarse_patches.h"
#include "constraint/dof_map.h"

namespace hangfem {

/// Q̂ = Q R̂ᵀ of one field, the embedding of its space in a finer one: expand to the coarse nodes, and interpolate region
/// by region at the fine unknowns. It stores no matrix. Everything is collective.
class Prolongation {
 public:
  /// Keeps references to both spaces. Their forests are those of a Coarsening, or have the same cells. If the coarse
  /// one leaves trees out, the unknowns that these trees interpolate get zero.
  Prolongation(const DofMap& coarse, const DofMap& fine);

  [[nodiscard]] const DofMap& coarse() const { return *coarse_; }
  [[nodiscard]] const DofMap& fine() const { return *fine_; }
  [[nodiscard]] const CoarsePatches& patches() const { return patches_; }

  /// fine += Q̂ coarse
  template <class Real>
  void prolong_add(const Real* coarse, Real* fine) const;
  /// coarse = Q̂ᵀ fine
  template <class Real>
  void restrict_to(const Real* fine, Real* coarse) const;

  /// Copies the values at the coarse nodes, which must all be fine ones too.
  void inject(const double* fine, double* coarse) const;

  /// The `assembled` form, an AIJ matrix: for all components, or as if there were one.
  [[nodiscard]] OwnedMat assembled(bool of_one_component = false) const;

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
  void restrict_component(const Real* fine, Real* coarse, bool injects) const;
  template <class Real>
  void restrict_all(const Real* fine, Real* coarse, bool injects) const;

  const DofMap* coarse_;
  const DofMap* fine_;
  CoarsePatches patches_;
  std::vector<SkeletonRows> skeleton_rows_;  // by batch
  Scratch values_;
  Scratch component_;
  Scratch free_part_;
};

}  // namespace hangfem
