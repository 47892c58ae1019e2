#include "mg/cholesky/tiles.h"

#include <array>
#include <cmath>

#include "base/reals.h"
#include "base/vector_targets.h"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "mg/cholesky/tiles.cpp"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace hangfem::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Index = std::ptrdiff_t;
using Tag = hn::CappedTag<double, strip>;
constexpr Tag d;
constexpr Index lanes = hn::MaxLanes(d);
constexpr Index vectors = strip / lanes;

// One column of a strip.
struct Column {
  hn::Vec<Tag> parts[vectors];  // NOLINT(*-c-arrays): std::array would drop the vectors' attributes

  HWY_INLINE static Column at(const double* entries) {
    Column column{};
    for (Index v = 0; v < vectors; ++v) column.parts[v] = hn::Load(d, entries + v * lanes);
    return column;
  }
  HWY_INLINE static Column at(const float* entries) {
    Column column{};
    for (Index v = 0; v < vectors; ++v)
      column.parts[v] = hn::PromoteTo(d, hn::Load(hn::Rebind<float, Tag>(), entries + v * lanes));
    return column;
  }
  HWY_INLINE void store(double* entries) const {
    for (Index v = 0; v < vectors; ++v) hn::Store(parts[v], d, entries + v * lanes);
  }
  // With zeros before that row.
  [[nodiscard]] HWY_INLINE Column from(Index row) const {
    Column column{};
    for (Index v = 0; v < vectors; ++v)
      column.parts[v] = hn::IfThenZeroElse(hn::FirstN(d, std::max<Index>(row - v * lanes, 0)), parts[v]);
    return column;
  }
  HWY_INLINE Column& scale(double factor) {
    for (hn::Vec<Tag>& part : parts) part = hn::Mul(part, hn::Set(d, factor));
    return *this;
  }
  HWY_INLINE Column& subtract(const Column& other, double factor) {
    for (Index v = 0; v < vectors; ++v) parts[v] = hn::NegMulAdd(other.parts[v], hn::Set(d, factor), parts[v]);
    return *this;
  }
  [[nodiscard]] HWY_INLINE double dot(const Column& other) const {
    auto sum = hn::Mul(parts[0], other.parts[0]);
    for (Index v = 1; v < vectors; ++v) sum = hn::MulAdd(parts[v], other.parts[v], sum);
    return hn::GetLane(hn::SumOfLanes(d, sum));
  }
};

// tile −= a bᵀ for the first `count` columns of two strips, with 8 vectors of sums at a time.
void subtract_product(const double* a, const double* b, Index count, double* tile) {
  for (Index first = 0; first < strip && count > 0; first += lanes) {
    std::array<Column, lanes> sums{};
    for (Index n = 0; n < lanes; ++n) sums[n] = Column::at(tile + (first + n) * strip);
    for (Index k = 0; k < count; ++k) {
      const Column own = Column::at(a + k * strip);
      for (Index n = 0; n < lanes; ++n) sums[n].subtract(own, b[k * strip + first + n]);
    }
    for (Index n = 0; n < lanes; ++n) sums[n].store(tile + (first + n) * strip);
  }
}

// Leaves the inverse of each pivot in its place. Rounding can spoil the sign of the last ones of a nearly singular
// matrix, and the Krylov method makes up for the sign that is dropped here.
void factor_diagonal(double* tile, Index pivots) {
  for (Index k = 0; k < pivots; ++k) {
    double* own = tile + k * strip;
    const double inverse = own[k] != 0 ? 1 / std::sqrt(std::abs(own[k])) : 0;
    const Column column = Column::at(own).scale(inverse);
    column.store(own);
    for (Index n = k + 1; n < strip; ++n) Column::at(tile + n * strip).subtract(column, own[n]).store(tile + n * strip);
    own[k] = inverse;
  }
}

// What `factor_diagonal` did, for a tile below it.
void follow_diagonal(const double* diagonal, Index pivots, double* tile) {
  for (Index n = 0; n < strip && pivots > 0; ++n) {
    Column column = Column::at(tile + n * strip);
    for (Index k = 0; k < std::min(n, pivots); ++k)
      column.subtract(Column::at(tile + k * strip), diagonal[k * strip + n]);
    if (n < pivots) column.scale(diagonal[n * strip + n]);
    column.store(tile + n * strip);
  }
}

// The rows below the pivots count as having ones on the diagonal.
void invert_diagonal(double* tile, Index pivots) {
  alignas(64) std::array<double, strip * strip> inverse{};
  for (Index k = 0; k < strip; ++k) inverse[k * strip + k] = 1;
  for (Index k = pivots - 1; k >= 0; --k) {
    Column column = Column::at(&inverse[k * strip]);
    for (Index n = k + 1; n < strip; ++n) column.subtract(Column::at(&inverse[n * strip]), tile[k * strip + n]);
    column.scale(tile[k * strip + k]).store(&inverse[k * strip]);
  }
  std::copy_n(inverse.begin(), pivots * strip, tile);
}

void eliminate_pivots(double* front, Index rows, Index pivots) {
  constexpr Index cached_entries = 1 << 15;
  const Index count = strips_for(rows);
  const Index group = std::max<Index>(cached_entries / (strip * pivots), 4);  // of strips that stay in the cache
  const auto start = [&](Index number) { return front + row_start(number * strip); };
  const auto pivots_of = [&](Index j) { return std::clamp<Index>(pivots - j * strip, 0, strip); };
  for (Index first = 0; first < count; first += group) {
    for (Index i = first; i < count; ++i) {
      for (Index j = first; j < std::min(first + group, i + 1); ++j) {
        double* tile = start(i) + j * strip * strip;
        subtract_product(start(i), start(j), std::min(pivots, j * strip), tile);
        i == j ? factor_diagonal(tile, pivots_of(j))
               : follow_diagonal(start(j) + j * strip * strip, pivots_of(j), tile);
      }
    }
  }
  for (Index j = 0; j < strips_for(pivots); ++j) invert_diagonal(start(j) + j * strip * strip, pivots_of(j));
}

constexpr Index ahead = 512;  // The substitutions wait for memory, unless they ask for it so many entries early.

// These two work on the entries of x in one front.
template <class Real>
void forward(const Real* factor, Index rows, Index pivots, double* x) {
  const auto next = [&]() HWY_ATTR {
    hwy::Prefetch(factor + ahead);
    return Column::at(std::exchange(factor, factor + strip));
  };
  for (Index first = 0; first < rows; first += strip) {
    Column sum = Column::at(x + first);
    for (Index k = 0; k < std::min(pivots, first); ++k) sum.subtract(next(), x[k]);
    sum.store(x + first);
    if (first >= pivots) continue;
    // The inverted tile replaces the entries of its pivots, and adds to those below.
    const Index count = std::min(pivots - first, strip);
    Column solved = sum.from(count);
    for (Index k = first; k < first + count; ++k) solved.subtract(next(), -x[k]);
    solved.store(x + first);
  }
}

template <class Real>
void backward(const Real* end_of_factor, Index rows, Index pivots, double* x) {
  const auto next = [&]() HWY_ATTR {
    hwy::Prefetch(end_of_factor - ahead);
    return Column::at(end_of_factor -= strip);
  };
  for (Index first = (strips_for(rows) - 1) * strip; first >= 0; first -= strip) {
    Index k = std::min(pivots, first + strip);
    for (const Column given = Column::at(x + first); k > first;) x[--k] = given.dot(next());
    for (const Column solved = Column::at(x + first); k > 0;) x[--k] -= solved.dot(next());
  }
}

template <class Real>
void substitute_all(const Fronts& fronts, const Real* factor, double* x) {
  Array<double> work(strips_for(fronts.most_rows) * strip);
  double* const own = work.data();
  const auto gather = [&](std::span<const int> unknowns) {
    std::fill_n(own + (strips_for(std::ssize(unknowns)) - 1) * strip, strip, 0.0);
    for (std::size_t i = 0; i < unknowns.size(); ++i) own[i] = x[unknowns[i]];
  };
  const auto scatter = [&](std::span<const int> unknowns) {
    for (std::size_t i = 0; i < unknowns.size(); ++i) x[unknowns[i]] = own[i];
  };
  for (int front = 0; front < fronts.size(); ++front) {
    const std::span<const int> unknowns = fronts.unknowns[front];
    gather(unknowns);
    forward(factor, std::ssize(unknowns), fronts.pivots[front], own);
    scatter(unknowns);
    factor += factor_entries(std::ssize(unknowns), fronts.pivots[front]);
  }
  for (int front = fronts.size() - 1; front >= 0; --front) {
    const std::span<const int> unknowns = fronts.unknowns[front];
    gather(unknowns);
    backward(factor, std::ssize(unknowns), fronts.pivots[front], own);
    scatter(unknowns.first(fronts.pivots[front]));
    factor -= factor_entries(std::ssize(unknowns), fronts.pivots[front]);
  }
}

void substitute_doubles(const Fronts& fronts, const double* factor, double* x) { substitute_all(fronts, factor, x); }
void substitute_floats(const Fronts& fronts, const float* factor, double* x) { substitute_all(fronts, factor, x); }

}  // namespace
}  // namespace hangfem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hangfem {

HWY_EXPORT(eliminate_pivots);
HWY_EXPORT(substitute_doubles);
HWY_EXPORT(substitute_floats);

void eliminate(double* front, std::ptrdiff_t rows, std::ptrdiff_t pivots) {
  HWY_DYNAMIC_DISPATCH(eliminate_pivots)(front, rows, pivots);
}

void substitute(const Fronts& fronts, std::span<const double> factor, double* x) {
  HWY_DYNAMIC_DISPATCH(substitute_doubles)(fronts, factor.data(), x);
}

void substitute(const Fronts& fronts, std::span<const float> factor, double* x) {
  HWY_DYNAMIC_DISPATCH(substitute_floats)(fronts, factor.data(), x);
}

}  // namespace hangfem
#endif
