#include "base/vector_targets.h"
#include "fem/kernels/stiffness_kernels.h"
#include "fem/kernels/stiffness_tables.h"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fem/kernels/box_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "fem/kernels/lanes_inl.h"

HWY_BEFORE_NAMESPACE();
namespace hangfem::HWY_NAMESPACE {
namespace {

enum class Pass : std::uint8_t { first, middle, last };

// The sums of values that lie opposite each other, and then their differences.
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

// sum + row i of a folded matrix times a folded line. Sums meet only sums, and differences only differences.
template <int n, class Real>
HWY_INLINE Vector<Real> add_folded_row(const Real* matrix, int i, const Line<n, Real>& line, Vector<Real> sum) {
  HWY_UNROLL(5)
  for (int j = 0; j < n; ++j) {
    if ((2 * i < n) == (2 * j < n)) sum = hn::MulAdd(hn::Set(Tag<Real>(), matrix[i * n + j]), line[j], sum);
  }
  return sum;
}

// A cell's last node is the next one's first, so its value waits in `shared`.
template <int n, class Real>
HWY_INLINE void store_cell(const Line<n, Real>& line, Vector<Real>& shared, Real* first, std::ptrdiff_t stride) {
  hn::Store(hn::Add(shared, line[0]), Tag<Real>(), first);
  HWY_UNROLL(3)
  for (int i = 1; i < n - 1; ++i) hn::Store(line[i], Tag<Real>(), first + i * stride);
  shared = line[n - 1];
}

// (a, b) becomes (M a, M b + g K a) along one line of cells. The first pass takes b as c·a; the last needs no a.
template <int n, Pass pass, class Real>
HWY_INLINE void sweep_line(const Real* mass, const Real* stiffness, Vector<Real> g, Vector<Real> c, int cells,
                           std::ptrdiff_t stride, Real* HWY_RESTRICT a, Real* HWY_RESTRICT b) {
  const Tag<Real> d;
  Vector<Real> shared_a = hn::Zero(d);
  Vector<Real> shared_b = hn::Zero(d);
  for (int cell = 0; cell < cells; ++cell, a += (n - 1) * stride, b += (n - 1) * stride) {
    const Line<n, Real> old_a = fold<n, Real>(load_line<n>(a, stride));
    Line<n, Real> new_a = zeros<n, Real>();
    Line<n, Real> new_b = zeros<n, Real>();
    HWY_UNROLL(5)
    for (int i = 0; i < n; ++i) {
      new_b[i] = hn::Mul(g, add_folded_row<n>(stiffness, i, old_a, hn::Zero(d)));
      if (pass != Pass::last) new_a[i] = add_folded_row<n>(mass, i, old_a, hn::Zero(d));
      if (pass == Pass::first) new_b[i] = hn::MulAdd(c, new_a[i], new_b[i]);
    }
    if (pass != Pass::last) store_cell<n>(fold<n, Real>(new_a), shared_a, a, stride);
    if (pass != Pass::first) {
      const Line<n, Real> old_b = fold<n, Real>(load_line<n>(b, stride));
      HWY_UNROLL(5)
      for (int i = 0; i < n; ++i) new_b[i] = add_folded_row<n>(mass, i, old_b, new_b[i]);
    }
    store_cell<n>(fold<n, Real>(new_b), shared_b, b, stride);
  }
  if (pass != Pass::last) hn::Store(shared_a, d, a);
  hn::Store(shared_b, d, b);
}

template <int n, class Real>
void box_of_degree(const Lattice& lattice, const KernelData<Real>& data, Real* in, Real* out) {
  const Tag<Real> d;
  const LineTables& tables = line_tables(n - 1);
  const Real* mass = tables.folded_mass.as<Real>();
  const Real* stiffness = tables.folded_stiffness.as<Real>();
  const int dimension = lattice.element().dimension();
  const int cells = 1 << lattice.depth();
  const std::ptrdiff_t row = (lattice.size() + 1) * width;
  const std::ptrdiff_t plane = (lattice.size() + 1) * row;
  const std::ptrdiff_t all = lattice.node_count() * width;
  const auto term = [&](int m, std::ptrdiff_t offset) HWY_ATTR {
    return m < data.terms ? hn::Load(d, data.values + m * width + offset % width) : hn::Zero(d);
  };
  for (std::ptrdiff_t first = 0; first < all; first += plane) {
    for (std::ptrdiff_t line = first; line < first + plane; line += row) {
      for (std::ptrdiff_t i = line; i < line + width; i += vector_width<Real>) {
        sweep_line<n, Pass::first>(mass, stiffness, term(term_of(0, 0), i), term(term_count(dimension), i), cells,
                                   width, in + i, out + i);
      }
    }
    for (std::ptrdiff_t i = first; dimension == 3 && i < first + row; i += vector_width<Real>) {
      sweep_line<n, Pass::middle>(mass, stiffness, term(term_of(1, 1), i), hn::Zero(d), cells, row, in + i, out + i);
    }
  }
  const std::ptrdiff_t stride = dimension == 3 ? plane : row;
  for (std::ptrdiff_t i = 0; i < stride; i += vector_width<Real>) {
    sweep_line<n, Pass::last>(mass, stiffness, term(term_count(dimension) - 1, i), hn::Zero(d), cells, stride, in + i,
                              out + i);
  }
}

template <class Real>
void box(const Lattice& lattice, const KernelData<Real>& data, Real* in, Real* out) {
  constexpr std::array by_degree{box_of_degree<3, Real>, box_of_degree<4, Real>, box_of_degree<5, Real>};
  by_degree[lattice.element().degree() - 2](lattice, data, in, out);
}

template <class Real>
constexpr BoxKernels<Real> kernels{box<Real>};

std::tuple<const BoxKernels<float>&, const BoxKernels<double>&> both_precisions() {
  return {kernels<float>, kernels<double>};
}

}  // namespace
}  // namespace hangfem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
#include "fem/kernels/kernel_dispatch.h"

namespace hangfem {

HANGFEM_DISPATCH(BoxKernels, box_kernels);

}  // namespace hangfem
#endif
