#include <algorithm>
#include <cassert>
#include <cmath>
#include <span>

#include "base/expression.h"
#include "base/vector_targets.h"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "base/expression_kernels.cpp"
#include <hwy/foreach_target.h>
// After the targets are set.
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace hangfem::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, Positions::granule>;
using Vector = hn::Vec<Tag>;
using Operation = Expression::Operation;

using Operands = Expression::Operands;

template <class Function>
HWY_INLINE void each(const Operands in, const Function& function) {
  const Tag d;
  for (std::size_t i = 0; i < in.count; i += hn::Lanes(d)) {
    hn::StoreU(function(hn::LoadU(d, in.a + i), hn::LoadU(d, in.b + i), hn::LoadU(d, in.c + i)), d, in.result + i);
  }
}

bool within(const double* values, std::size_t count, double above, double below) {
  const Tag d;
  auto all = hn::FirstN(d, hn::Lanes(d));
  for (std::size_t i = 0; i < count; i += hn::Lanes(d)) {
    const Vector value = hn::LoadU(d, values + i);
    all = hn::And(all, hn::And(hn::Gt(value, hn::Set(d, above)), hn::Lt(value, hn::Set(d, below))));
  }
  return hn::AllTrue(d, all);
}

// Highway's functions are accurate only within bounds. Beyond them, the C library's take over.
template <class Function>
HWY_INLINE void bounded(const Operands in, Bounds bounds, double (*anywhere)(double), const Function& function) {
  if (within(in.a, in.count, bounds.above, bounds.below)) return each(in, function);
  std::transform(in.a, in.a + in.count, in.result, anywhere);
}

void run_step(const Expression::Step& step, const Operands in) {
  const auto number = [](auto holds) HWY_ATTR { return hn::IfThenElseZero(holds, hn::Set(Tag(), 1)); };
  constexpr Bounds angles{-3e4, 3e4};
  switch (step.operation) {
    case Operation::add:
      return each(in, [](Vector a, Vector b, Vector) HWY_ATTR { return hn::Add(a, b); });
    case Operation::subtract:
      return each(in, [](Vector a, Vector b, Vector) HWY_ATTR { return hn::Sub(a, b); });
    case Operation::multiply:
      return each(in, [](Vector a, Vector b, Vector) HWY_ATTR { return hn::Mul(a, b); });
    case Operation::divide:
      return each(in, [](Vector a, Vector b, Vector) HWY_ATTR { return hn::Div(a, b); });
    case Operation::less:
      return each(in, [&](Vector a, Vector b, Vector) HWY_ATTR { return number(hn::Lt(a, b)); });
    case Operation::less_or_equal:
      return each(in, [&](Vector a, Vector b, Vector) HWY_ATTR { return number(hn::Le(a, b)); });
    case Operation::equal:
      return each(in, [&](Vector a, Vector b, Vector) HWY_ATTR { return number(hn::Eq(a, b)); });
    case Operation::choose:
      return each(
          in, [](Vector a, Vector b, Vector c) HWY_ATTR { return hn::IfThenElse(hn::Eq(a, hn::Zero(Tag())), c, b); });
    case Operation::abs:
      return each(in, [](Vector a, Vector, Vector) HWY_ATTR { return hn::Abs(a); });
    case Operation::sqrt:
      return each(in, [](Vector a, Vector, Vector) HWY_ATTR { return hn::Sqrt(a); });
    case Operation::sin:
      return bounded(in, angles, std::sin, [](Vector a, Vector, Vector) HWY_ATTR { return hn::Sin(Tag(), a); });
    case Operation::cos:
      return bounded(in, angles, std::cos, [](Vector a, Vector, Vector) HWY_ATTR { return hn::Cos(Tag(), a); });
    case Operation::exp:
      return bounded(in, {-700, 700}, std::exp, [](Vector a, Vector, Vector) HWY_ATTR { return hn::Exp(Tag(), a); });
    case Operation::log:
      return bounded(in, {1e-300, 1e300}, std::log,
                     [](Vector a, Vector, Vector) HWY_ATTR { return hn::Log(Tag(), a); });
    case Operation::call:
      for (std::size_t i = 0; i < in.count; ++i)
        in.result[i] = step.unary != nullptr ? step.unary(in.a[i]) : step.binary(in.a[i], in.b[i]);
      return;
    case Operation::variable:
      std::fill_n(in.result, in.count, *step.variable);
      return;
    case Operation::coordinate:
    case Operation::constant:
      return;
  }
}

}  // namespace
}  // namespace hangfem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hangfem {

HWY_EXPORT(run_step);
HWY_EXPORT(within);

void Expression::evaluate(const Positions& positions, double* values) const {
  assert(positions.count % Positions::granule == 0);
  constexpr std::size_t chunk = 192;  // The registers of a long formula still fit in the first-level cache.
  if (registers_.empty()) {
    for (const Step& step : steps_) registers_.insert(registers_.end(), chunk, step.constant);
  }
  const auto run = HWY_DYNAMIC_DISPATCH(run_step);
  for (std::size_t first = 0; first < positions.count; first += chunk) {
    const std::size_t count = std::min(chunk, positions.count - first);
    const auto of = [&](int step) {
      return step < 3 ? positions.coordinates[step] + first : &registers_[step * chunk];
    };
    for (std::size_t s = 3; s < steps_.size(); ++s) {
      const auto [a, b, c] = steps_[s].operands;
      run(steps_[s], {of(a), of(b), of(c), &registers_[s * chunk], count});
    }
    for (std::size_t r = 0; r < results_.size(); ++r)
      std::copy_n(of(results_[r]), count, values + r * positions.count + first);
  }
}

bool all_within(const double* values, std::size_t count, const Bounds& bounds) {
  return HWY_DYNAMIC_DISPATCH(within)(values, count, bounds.above, bounds.below);
}

}  // namespace hangfem
#endif
