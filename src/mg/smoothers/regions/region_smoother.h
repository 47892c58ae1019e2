#pragma once

#include <memory>
#include <optional>

#include "mg/smoothers/regions/lane_smoother.h"
#include "mg/smoothers/regions/row_smoother.h"
#include "mg/smoothers/smoother.h"

namespace hangfem {

/// The smoothers of a plan on one level of degree 1. A sweep relaxes the lines and planes, then the points of the
/// skeleton, and then those inside regions. Everything is collective.
class RegionSmoother {
 public:
  /// Keeps references to both.
  RegionSmoother(const Operator& matrix, const RegionPlan& plan);

  /// The length of the vectors that it works on. Beyond the rank's unknowns is room for its own use.
  [[nodiscard]] int vector_size() const;
  /// Improves x by the sweeps before (side 0) or after (side 1) the coarse correction.
  template <class Real>
  void smooth(int side, Real* b, Real* x) const;
  /// The multiplications in the sweeps of both sides, on all ranks. They are not counted for Jacobi's method.
  [[nodiscard]] std::optional<double> work() const;
  /// A few words for -ksp_view. Not collective.
  [[nodiscard]] std::string description() const;

 private:
  struct Step {
    Pass pass;
    const RowSmoother* rows = nullptr;  // or else the lanes
  };

  [[nodiscard]] std::vector<Step> steps(int side) const;
  template <class Real>
  void jacobi(int sweeps, const Real* b, Real* x) const;

  const Operator* matrix_;
  const RegionPlan* plan_;
  std::vector<RowSmoother> rows_;
  std::optional<LaneSmoother> lanes_;
  std::array<double, 2> work_{};  // multiplications on this rank, by side
  Scratch residual_;
};

/// One on each level above the coarsest. Keeps references to both. Collective.
std::unique_ptr<MatrixFreeSmoother> region_smoother(const CycleLevels& levels, const RegionPlan& plan);

}  // namespace hangfem
