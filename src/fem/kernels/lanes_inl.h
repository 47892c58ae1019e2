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

/// Asks for as many values, some way ahead in an array that is read once from end to end.
template <std::ptrdiff_t count, class Real>
HWY_INLINE void prefetch(const Real* current) {
  constexpr std::ptrdiff_t line = 64 / sizeof(Real);
  HWY_UNROLL(16)
  for (std::ptrdiff_t i = 0; i < count; i += line) __builtin_prefetch(current + i + 64 * line, 0, 2);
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

template <int n, class Real, class Entry>
HWY_INLINE Line<n, Real> line_of(const Entry& entry) {
  Line<n, Real> line = zeros<n, Real>();
  HWY_UNROLL(25)
  for (int i = 0; i < n; ++i) line[i] = entry(i);
  return line;
}

template <int n, class Real>
HWY_INLINE Line<n, Real> load_line(const Real* first, std::ptrdiff_t stride) {
  return line_of<n, Real>([=](int i) HWY_ATTR { return hn::Load(Tag<Real>(), first + i * stride); });
}

template <int n, class Real>
HWY_INLINE void store_line(const Line<n, Real>& line, Real* first, std::ptrdiff_t stride) {
  HWY_UNROLL(25)
  for (int i = 0; i < n; ++i) hn::Store(line[i], Tag<Real>(), first + i * stride);
}

template <int n, class Real>
HWY_INLINE Line<n, Real> sum_of(const Line<n, Real>& a, const Line<n, Real>& b) {
  return line_of<n, Real>([&](int i) HWY_ATTR { return hn::Add(a[i], b[i]); });
}

/// The sums of values that lie opposite each other, and then their differences.
template <int n, class Real>
HWY_INLINE Line<n, Real> fold(const Line<n, Real>& line) {
  Line<n, Real> folded = line;
  HWY_UNROLL(2)
  for (int i = 0; i < n / 2; ++i) {
    folded[i] = hn::Add(line[i], line[n - 1 - i]);
    folded[n - 1 - i] = hn::Sub(line[i], line[n - 1 - i]);
  }
  return folded;
}

/// A view of a small dense matrix.
template <class Real>
struct Table {
  const Real* entries = nullptr;
  std::ptrdiff_t rows = 0;
  std::ptrdiff_t columns = 0;
  std::ptrdiff_t row_step = 0;
  std::ptrdiff_t column_step = 0;
};

// Takes so many rows at a time while they last, from `first` on. Their sums stay in registers.
template <int rows, int count, class Real, class In, class Out>
HWY_INLINE void multiply_rows(const Table<Real> table, std::ptrdiff_t& first, const In& in, const Out& out) {
  for (; first + rows <= table.rows; first += rows) {
    Line<rows * count, Real> sums = zeros<rows * count, Real>();
    const Real* entries = table.entries + first * table.row_step;
    for (std::ptrdiff_t j = 0; j < table.columns; ++j, entries += table.column_step) {
      Line<count, Real> values = zeros<count, Real>();
      HWY_UNROLL(3)
      for (int c = 0; c < count; ++c) values[c] = in(j, c);
      HWY_UNROLL(12)
      for (int k = 0; k < rows * count; ++k) {
        sums[k] = hn::MulAdd(hn::Set(Tag<Real>(), entries[k / count * table.row_step]), values[k % count], sums[k]);
      }
    }
    HWY_UNROLL(12)
    for (int k = 0; k < rows * count; ++k) out(first + k / count, k % count, sums[k]);
  }
}

// Multiplies `count` columns of vectors by a table: out(i, c, Σ_j table(i, j) · in(j, c)). Twelve sums hide each
// other's latency, and fit in the registers of any processor.
template <int count, class Real, class In, class Out>
HWY_INLINE void multiply_table(const Table<Real> table, const In& in, const Out& out) {
  std::ptrdiff_t first = 0;
  multiply_rows<12 / count, count>(table, first, in, out);
  multiply_rows<10 / count, count>(table, first, in, out);
  multiply_rows<count == 1 ? 4 : 6 / count, count>(table, first, in, out);
  multiply_rows<1, count>(table, first, in, out);
}

}  // namespace hangfem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
