#include "fem/stiffness_kernels.h"
#include "fem/stiffness_tables.h"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fem/box_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "fem/lanes_inl.h"

HWY_BEFORE_NAMESPACE();
namespace hangfem::HWY_NAMESPACE {
namespace {

enum class Pass : std::uint8_t { first, middle, last };

// (a, b) becomes (M a, M b + g K a) along one line of cells. The first pass takes b as c·a; the last needs no a.
template <int n, Pass pass, class Real>
HWY_INLINE void sweep_line(const Real* mass, const Real* stiffness, Vector<Real> g, Vector<Real> c, int cells,
                           std::ptrdiff_t stride, Real* HWY_RESTRICT a, Real* HWY_RESTRICT b) {
  const Tag<Real> d;
  Vector<Real> new_a = hn::Zero(d);  // A cell's last node is the next one's first.
  Vector<Real> new_b = hn::Zero(d);
  for (int cell = 0; cell < cells; ++cell, a += (n - 1) * stride, b += (n - 1) * stride) {
    const Line<n, Real> old_a = load_line<n>(a, stride);
    const Line<n, Real> old_b = pass == Pass::first ? old_a : load_line<n>(b, stride);
    HWY_UNROLL(5)
    for (int i = 0; i < n; ++i) {
      if (pass != Pass::last) new_a = add_row<n>(mass + i * n, 1, old_a, new_a);
      if (pass != Pass::first) new_b = add_row<n>(mass + i * n, 1, old_b, new_b);
      new_b = hn::MulAdd(g, add_row<n>(stiffness + i * n, 1, old_a, hn::Zero(d)), new_b);
      if (i == n - 1 && cell < cells - 1) break;
      if (pass != Pass::last) hn::Store(new_a, d, a + i * stride);
      hn::Store(pass == Pass::first ? hn::MulAdd(c, new_a, new_b) : new_b, d, b + i * stride);
      new_a = new_b = hn::Zero(d);
    }
  }
}

template <int n, class Real>
void box_of_degree(const Lattice& lattice, const KernelData<Real>& data, Real* in, Real* out) {
  const Tag<Real> d;
  const LineTables& tables = line_tables(n - 1);
  const Real* mass = tables.mass.as<Real>();
  const Real* stiffness = tables.stiffness.as<Real>();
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
#include "fem/kernel_dispatch.h"

namespace hangfem {

HANGFEM_DISPATCH(BoxKernels, box_kernels);

}  // namespace hangfem
#endif
