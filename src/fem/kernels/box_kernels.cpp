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

// The stencil of degree 1 is even along each axis. Bit a of a weight's number says whether it is a step along axis a.
template <int dimension, class Real>
HWY_INLINE void fill_even_stencil(const KernelData<Real>& data, Real* weights) {
  const Tag<Real> d;
  for (std::ptrdiff_t lane = 0; lane < width; lane += vector_width<Real>) {
    const auto term = [&](int m) HWY_ATTR { return hn::Load(d, data.values + m * width + lane); };
    HWY_UNROLL(8)
    for (int k = 0; k < 1 << dimension; ++k) {
      Vector<Real> sum = data.terms > term_count(dimension) ? term(term_count(dimension)) : hn::Zero(d);
      Real mass = 1;
      for (int a = 0; a < dimension; ++a) {
        sum = hn::MulAdd(hn::Set(d, (k >> a & 1) != 0 ? -6 : 3), term(term_of(a, a)), sum);
        mass *= (k >> a & 1) != 0 ? Real{1} / 6 : Real{4} / 6;
      }
      hn::Store(hn::Mul(sum, hn::Set(d, mass)), d, weights + k * width + lane);
    }
  }
}

// One row along x, whose neighbours are at the offsets `beside`: two along y, and two along z. Values with equal
// weights are summed first.
template <int dimension, class Real>
HWY_INLINE void stencil_row(const Line<1 << dimension, Real>& weights, const std::array<std::ptrdiff_t, 4> beside,
                            Real share, std::ptrdiff_t length, const Real* in, Real* out) {
  const Tag<Real> d;
  // What the nodes across the row at one place give to the node there, and to those before and after it.
  const auto across = [&](const Real* centre) HWY_ATTR {
    const auto pair = [&](const Real* middle, int k) HWY_ATTR {
      return hn::Add(hn::Load(d, middle + beside[k]), hn::Load(d, middle + beside[k + 1]));
    };
    Line<2, Real> parts = zeros<2, Real>();
    HWY_UNROLL(4)
    for (int k = 0; k < 1 << dimension; k += 2) {
      const Vector<Real> sum = k == 0  ? hn::Load(d, centre)
                               : k < 6 ? pair(centre, k - 2)
                                       : hn::Add(pair(centre + beside[2], 0), pair(centre + beside[3], 0));
      for (int i = 0; i < 2; ++i)
        parts[i] = k == 0 ? hn::Mul(weights[i], sum) : hn::MulAdd(weights[k + i], sum, parts[i]);
    }
    return parts;
  };
  Line<2, Real> last = across(in);
  Vector<Real> waiting = hn::Mul(hn::Set(d, Real{0.5}), last[0]);
  Vector<Real> before = hn::Zero(d);
  for (std::ptrdiff_t i = width; i < length; i += width) {
    const Line<2, Real> next = across(in + i);
    hn::Store(hn::Mul(hn::Set(d, share), hn::Add(waiting, next[1])), d, out + i - width);
    before = last[1];
    waiting = hn::Add(next[0], before);
    last = next;
  }
  hn::Store(hn::Mul(hn::Set(d, share), hn::MulAdd(hn::Set(d, Real{0.5}), last[0], before)), d, out + length - width);
}

// A node on a face has half of the stencil of a region that is mirrored there.
template <int dimension, class Real>
void box_of_degree_1(const Lattice& lattice, const KernelData<Real>& data, Real* in, Real* out) {
  const int last = lattice.size();
  const std::ptrdiff_t row = (last + 1) * width;
  const std::ptrdiff_t plane = (last + 1) * row;
  alignas(64) std::array<Real, (width << dimension)> weights;  // NOLINT(*-member-init): filled at once
  fill_even_stencil<dimension>(data, weights.data());
  const auto back = [](int i, std::ptrdiff_t step) { return i > 0 ? -step : step; };
  const auto half = [&](int i) { return i == 0 || i == last ? Real{0.5} : 1; };
  const int planes = dimension == 3 ? last + 1 : 1;
  for (int z = 0; z < planes; ++z) {
    const Real of_plane = dimension == 3 ? half(z) : 1;
    for (int y = 0; y <= last; ++y, in += row, out += row) {
      const std::array beside{back(y, row), back(last - y, -row), back(z, plane), back(last - z, -plane)};
      const Real share = of_plane * half(y);
      for (std::ptrdiff_t lane = 0; lane < width; lane += vector_width<Real>) {
        stencil_row<dimension>(load_line<1 << dimension>(&weights[lane], width), beside, share, row, in + lane,
                               out + lane);
      }
    }
  }
}

template <class Real>
void box(const Lattice& lattice, const KernelData<Real>& data, Real* in, Real* out) {
  const std::array by_degree{lattice.element().dimension() == 3 ? box_of_degree_1<3, Real> : box_of_degree_1<2, Real>,
                             box_of_degree<3, Real>, box_of_degree<4, Real>, box_of_degree<5, Real>};
  by_degree[lattice.element().degree() - 1](lattice, data, in, out);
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
