// Vectors across the lanes of a batch. Highway includes this once for each instruction set, hence the odd guard.
#if defined(HANGFEM_LANES_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HANGFEM_LANES_INL
#undef HANGFEM_LANES_INL
#else
#define HANGFEM_LANES_INL
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <array>
#include <utility>

#include "fem/dofs/batch.h"

HWY_BEFORE_NAMESPACE();
namespace hangfem::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

constexpr std::ptrdiff_t width = batch_width;

template <class Real>
using Tag = hn::CappedTag<Real, width>;
template <class Real>
using Vector = hn::Vec<Tag<Real>>;
template <class Real>
constexpr std::ptrdiff_t vector_width = hn::MaxLanes(Tag<Real>());

template <class Real>
HWY_INLINE void add_to(Real* target, Vector<Real> value) {
  hn::Store(hn::Add(hn::Load(Tag<Real>(), target), value), Tag<Real>(), target);
}

template <int n, class Real>
using Line = std::array<Vector<Real>, n>;

template <class Real, std::size_t... i>
HWY_INLINE Line<sizeof...(i), Real> zeros_at(std::index_sequence<i...> /*places*/) {
  return {(static_cast<void>(i), hn::Zero(Tag<Real>()))...};
}

// Start every Line so. On NEON, `{}` leaves the vectors undefined, and std::array's constructor does not compile.
template <int n, class Real>
HWY_INLINE Line<n, Real> zeros() {
  return zeros_at<Real>(std::make_index_sequence<n>());
}

template <int n, class Real>
HWY_INLINE Line<n, Real> load_line(const Real* first, std::ptrdiff_t stride) {
  Line<n, Real> line = zeros<n, Real>();
  HWY_UNROLL(6)
  for (int i = 0; i < n; ++i) line[i] = hn::Load(Tag<Real>(), first + i * stride);
  return line;
}

// sum + Σ_j row[j·step]·line[j]
template <int n, class Real>
HWY_INLINE Vector<Real> add_row(const Real* row, int step, const Line<n, Real>& line, Vector<Real> sum) {
  HWY_UNROLL(5)
  for (int j = 0; j < n; ++j) sum = hn::MulAdd(hn::Set(Tag<Real>(), row[j * step]), line[j], sum);
  return sum;
}

// Multiplies vectors that are `stride` apart by a dense matrix. It takes four rows at a time, whose sums hide each
// other's latency. The last rows may be done twice.
template <std::ptrdiff_t stride, class Real>
void multiply_table(const Real* table, std::ptrdiff_t rows, std::ptrdiff_t columns, const Real* in, Real* out) {
  const Tag<Real> d;
  for (std::ptrdiff_t first = 0; first < rows; first += 4) {
    const auto row = [&](int r) { return std::min(first + r, rows - 1); };
    Line<4, Real> sums = zeros<4, Real>();
    for (std::ptrdiff_t j = 0; j < columns; ++j) {
      const Vector<Real> value = hn::Load(d, in + j * stride);
      for (int r = 0; r < 4; ++r) sums[r] = hn::MulAdd(hn::Set(d, table[row(r) * columns + j]), value, sums[r]);
    }
    for (int r = 0; r < 4; ++r) hn::Store(sums[r], d, out + row(r) * stride);
  }
}

}  // namespace hangfem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
