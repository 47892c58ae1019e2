#pragma once

#include <vector>

#include "mg/smoothers/regions/row_layout.h"

namespace hangfem {

/// Point Gauss–Seidel inside the regions that have one stencil, a batch at a time, with the skeleton held fixed.
class LaneSmoother {
 public:
  LaneSmoother(const Stiffness& stiffness, const OperatorRows& rows, const RegionPlan& plan);

  /// `b` may be read `batch_width` entries beyond the interior. Collective.
  template <class Real>
  void relax(const Pass& pass, const Real* b, Real* x) const;
  /// The multiplications in that on this rank.
  [[nodiscard]] double work(const Pass& pass) const;

 private:
  struct Regions {
    const Batch* batch = nullptr;
    const std::vector<LaneVisit>* visits = nullptr;
    int colours = 1;
    Reals weights;                                         // [offset][lane]
    Reals gains;                                           // [colour][lane]: the weight over the diagonal
    std::array<std::array<int, batch_width>, 2> sweeps{};  // [side][lane]; 0 where rows do the work

    [[nodiscard]] int lanes_in(const Pass& pass) const;
  };

  const DofMap* space_;
  std::vector<Regions> batches_;
  Scratch skeleton_;
  Scratch gains_;
};

}  // namespace hangfem
