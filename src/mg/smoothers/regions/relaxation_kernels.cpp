#include "mg/smoothers/regions/relaxation_kernels.h"

#include <algorithm>
#include <tuple>

#include "base/vector_targets.h"
#include "fem/dofs/batch.h"
#include "fem/kernels/stiffness_tables.h"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "mg/smoothers/regions/relaxation_kernels.cpp"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "fem/kernels/lanes_inl.h"

HWY_BEFORE_NAMESPACE();
namespace hangfem::HWY_NAMESPACE {
namespace {

template <Shape shape, class Real>
void sweep_shape(const LaneSweep<Real>& given) {
  const hn::CappedTag<Real, width> d;
  const LaneSweep<Real> sweep = given;  // The stores below cannot change a copy.
  const auto count = std::ssize(sweep.visits);
  const auto visit_at = [&](std::ptrdiff_t i) -> const LaneVisit& {
    return sweep.visits[sweep.backwards ? count - 1 - i : i];
  };
  constexpr std::ptrdiff_t lookahead = 32;  // The processor cannot foresee the order of the colours.
  for (std::ptrdiff_t lane = 0; lane < sweep.lanes; lane += hn::MaxLanes(d)) {
    Line<box_size, Real> weights = zeros<box_size, Real>();
    HWY_UNROLL(27)
    for (int offset = 0; offset < box_size; ++offset) {
      if (in_stencil(shape, offset)) weights[offset] = hn::Load(d, sweep.weights + offset * width + lane);
    }
    Real* values = sweep.values + lane;
    for (std::ptrdiff_t i = 0; i < count; ++i) {
      const LaneVisit& visit = visit_at(i);
      hwy::Prefetch(sweep.b + visit_at(std::min(i + lookahead, count - 1)).ordinal * sweep.lanes);
      std::array rest{hn::Zero(d), hn::LoadU(d, sweep.b + visit.ordinal * sweep.lanes + lane), hn::Zero(d)};
      HWY_UNROLL(27)
      for (int offset = 0; offset < box_size; ++offset) {
        if (!in_stencil(shape, offset)) continue;
        const auto value = hn::Load(d, values + (visit.rows[offset / 3] + offset % 3 - 1) * width);
        rest[offset % 3] = hn::NegMulAdd(weights[offset], value, rest[offset % 3]);
      }
      Real* centre = values + visit.rows[4] * width;
      const auto gain = hn::Load(d, sweep.gains + visit.colour * width + lane);
      hn::Store(hn::MulAdd(gain, hn::Add(hn::Add(rest[0], rest[2]), rest[1]), hn::Load(d, centre)), d, centre);
    }
  }
}

template <class Real>
void sweep_any(const LaneSweep<Real>& sweep) {
  constexpr std::array by_shape{sweep_shape<all_shapes[0], Real>, sweep_shape<all_shapes[1], Real>,
                                sweep_shape<all_shapes[2], Real>, sweep_shape<all_shapes[3], Real>,
                                sweep_shape<all_shapes[4], Real>};
  by_shape[static_cast<int>(sweep.shape)](sweep);
}

template <class Real>
void residuals_of(const RowProduct<Real>& product, std::span<const RowSegment> segments, int first, Real* residuals) {
  const hn::CappedTag<Real, batch_width> d;
  for (const RowSegment& segment : segments) {
    const int* steps = product.steps + segment.steps;
    const Real* weights = product.weights + segment.weights;
    if (segment.length == 1) *residuals = product.residual(segment, first);
    // The last vector runs over, into what the next segment overwrites.
    for (int i = 0; i < segment.length && segment.length > 1; i += hn::MaxLanes(d)) {
      const Real* x = product.x + first + i;
      const auto term = [&](int k, auto sum)
                            HWY_ATTR { return hn::NegMulAdd(hn::Set(d, weights[k]), hn::LoadU(d, x + steps[k]), sum); };
      std::array rest{hn::LoadU(d, product.b + first + i), hn::Zero(d), hn::Zero(d)};
      int k = 0;
      for (; k + 3 <= segment.count; k += 3) rest = {term(k, rest[0]), term(k + 1, rest[1]), term(k + 2, rest[2])};
      for (; k < segment.count; ++k) rest[0] = term(k, rest[0]);
      hn::StoreU(hn::Add(hn::Add(rest[1], rest[2]), rest[0]), d, residuals + i);
    }
    first += segment.length;
    residuals += segment.length;
  }
}

template <class Real>
constexpr RelaxationKernels<Real> kernels{sweep_any<Real>, residuals_of<Real>};

std::tuple<const RelaxationKernels<float>&, const RelaxationKernels<double>&> both_precisions() {
  return {kernels<float>, kernels<double>};
}

}  // namespace
}  // namespace hangfem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
#include "fem/kernels/kernel_dispatch.h"

namespace hangfem {

HANGFEM_DISPATCH(RelaxationKernels, relaxation_kernels);

}  // namespace hangfem
#endif
