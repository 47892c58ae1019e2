#include <algorithm>

#include "base/vector_targets.h"
#include "fem/kernels/stiffness_kernels.h"
#include "fem/kernels/stiffness_tables.h"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fem/kernels/cell_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "fem/kernels/laws_inl.h"

HWY_BEFORE_NAMESPACE();
namespace hangfem::HWY_NAMESPACE {
namespace {

template <int dimension, int components, class Real>
HWY_INLINE Line<components * dimension, Real> fluxes_of(Terms<Real> terms,
                                                        const Line<components * dimension, Real>& slopes) {
  if constexpr (components == 1) {
    return diffusive_fluxes<dimension, Real>(terms, slopes);
  } else {
    Vector<Real> dilatation = hn::Zero(Tag<Real>());
    return elastic_fluxes<dimension, Real>(terms, slopes, dilatation);
  }
}

// The places of a cell's nodes in the buffers. A copy stays in the registers, whatever is stored meanwhile.
template <int count>
HWY_INLINE std::array<std::ptrdiff_t, count> places_of(const int* nodes) {
  std::array<std::ptrdiff_t, count> places{};
  HWY_UNROLL(10)
  for (int i = 0; i < count; ++i) places[i] = nodes[i] * width;
  return places;
}

// Adds to one component what the vertices give. `shares`[i][v] is the part of vertex v for the node between i and v,
// with the opposite sign where i is 0.
template <int dimension, class Real, class Places>
HWY_INLINE void add_shares(const Vector<Real>* shares, const Places& places, Real* out) {
  const Tag<Real> d;
  constexpr int n = dimension + 1;
  constexpr Real factor = dimension == 3 ? 16.0 / 120 : 16.0 / 24;
  HWY_UNROLL(16)
  for (int k = 0; k < n * n; ++k) {
    const auto [v, i] = std::array{k / n, k % n};
    if (i > v) continue;
    Vector<Real> sum = shares[k];
    if (i < v) sum = i == 0 ? hn::Sub(sum, shares[v]) : hn::Add(sum, shares[i * n + v]);
    if (i == v) {
      Vector<Real> others = hn::Add(shares[i * n + (i + 1) % n], shares[i * n + (i + 2) % n]);
      if (dimension == 3) others = hn::Add(others, shares[i * n + (i + 3) % n]);
      sum = hn::MulSub(hn::Set(d, 3), sum, others);
    }
    const Real weight = i < v ? factor : (i == 0 ? -factor : factor) / 4;
    Real* target = out + places[term_of(i, v)];
    hn::Store(hn::MulAdd(hn::Set(d, weight), sum, hn::Load(d, target)), d, target);
  }
}

// The gradient is linear, so its values at the vertices give the integral. A quarter of the derivative along axis a at
// vertex v is u(a + 1, v) − u(a, v) − Δₐ/4, where Δₐ is the rise along that edge; see `to_points_by_vertices`. The mass
// matrix of the vertices is a multiple of I + 11ᵀ, which adds a part that is common to all.
template <int dimension, int components, class Real, class Places>
HWY_INLINE void multiply_simplex(const Places& places, std::ptrdiff_t plane, Terms<Real> terms, const Real* in,
                                 Real* out) {
  const Tag<Real> d;
  constexpr int n = dimension + 1;
  constexpr int slots = components * dimension;
  const auto u = [&](int slot, int i, int j)
                     HWY_ATTR { return hn::Load(d, in + slot / dimension * plane + places[term_of(i, j)]); };
  const auto rise = [&](int slot, int v)
                        HWY_ATTR { return hn::Sub(u(slot, slot % dimension + 1, v), u(slot, slot % dimension, v)); };
  Line<slots, Real> common = zeros<slots, Real>();
  HWY_UNROLL(36)
  for (int k = 0; k < slots * n; ++k) {
    const auto [slot, a, v] = std::array{k / n, k / n % dimension, k % n};
    if (v == 0)
      common[slot] = hn::Mul(hn::Set(d, 1 - (n + 1) / Real{4}), hn::Sub(u(slot, a + 1, a + 1), u(slot, a, a)));
    if (v != a && v != a + 1) common[slot] = hn::Add(common[slot], rise(slot, v));
  }
  Line<components * n * n, Real> shares = zeros<components * n * n, Real>();
  HWY_UNROLL(4)
  for (int v = 0; v < n; ++v) {
    Line<slots, Real> slopes = common;
    HWY_UNROLL(9)
    for (int slot = 0; slot < slots; ++slot) slopes[slot] = hn::Add(slopes[slot], rise(slot, v));
    const Line<slots, Real> fluxes = fluxes_of<dimension, components>(terms, slopes);
    HWY_UNROLL(12)
    for (int k = 0; k < components * n; ++k) {
      const auto [i, slot] = std::array{k % n, k / n * dimension + k % n};
      shares[k * n + v] = i == 0           ? fluxes[slot]
                          : i == dimension ? fluxes[slot - 1]
                                           : hn::Sub(fluxes[slot - 1], fluxes[slot]);
    }
  }
  HWY_UNROLL(3)
  for (int c = 0; c < components; ++c) add_shares<dimension>(&shares[c * n * n], places, out + c * plane);
}

// From the axes of a region to those of a cell.
template <int dimension, int components, class Real>
void turn_terms(const Real* terms, const Axes& axes, Real* turned) {
  const auto move = [&](int from, int to) { std::copy_n(terms + from * width, width, turned + to * width); };
  for (int a = 0; a < dimension; ++a) {
    for (int b = 0; b <= a && components == 1; ++b) move(term_of(axes[a], axes[b]), term_of(a, b));
    for (int k = 0; k < dimension && components > 1; ++k) move(axes[a] * dimension + k, a * dimension + k);
  }
  if (components > 1) move(dimension * dimension, dimension * dimension);
}

template <int dimension, int components, class Real>
void simplices(const Lattice& lattice, const KernelData<Real>& data, Real* in, Real* out) {
  constexpr int node_count = term_count(dimension + 1);
  constexpr std::ptrdiff_t size = (components == 1 ? term_count(dimension) : all_terms(dimension)) * width;
  alignas(64) std::array<Real, size> turned;  // NOLINT(*-member-init): filled before each use
  const bool has_own_terms = data.layout == Layout::cell_means;
  const std::ptrdiff_t plane = lattice.node_count() * width;
  const int* nodes = lattice.cell_nodes(0).data();
  const Real* terms = data.values;
  std::fill_n(out, components * plane, Real{0});
  for (const auto& [first, count] : lattice.translates()) {
    if (!has_own_terms && lattice.depth() > 0) {
      turn_terms<dimension, components>(data.values, lattice.cell(first).axes, turned.data());
      terms = turned.data();
    }
    for (int cell = 0, cells = count; cell < cells; ++cell, nodes += node_count, terms += has_own_terms ? size : 0) {
      if (has_own_terms) prefetch<size>(terms);
      const auto places = places_of<node_count>(nodes);
      for (std::ptrdiff_t lane = 0; lane < width; lane += vector_width<Real>)
        multiply_simplex<dimension, components, Real>(places, plane, {terms + lane}, in + lane, out + lane);
    }
  }
}

// Adds what the derivatives by the barycentric coordinates i and k give to the lower triangle. That by i is μⱼ = 4λⱼ
// for the node between i and j, and μᵢ less the mean of all μ for the vertex. The `moments` are ∫ ∇λᵢ·G∇λₖ μⱼ μₗ.
template <int n>
HWY_INLINE void add_moments(int i, int k, const Line<term_count(n), double>& moments, double* triangle) {
  const Vector<double> share = hn::Set(Tag<double>(), 0.25);
  Line<n + 1, double> means = zeros<n + 1, double>();  // over one index, and then over both
  HWY_UNROLL(20)
  for (int e = 0; e < n * (n + 1); ++e)
    means[e / n] = hn::MulAdd(share, e / n < n ? moments[term_of(e / n, e % n)] : means[e % n], means[e / n]);
  HWY_UNROLL(16)
  for (int e = 0; e < n * n; ++e) {
    const auto [j, l] = std::array{e / n, e % n};
    if (i == k && l > j) continue;
    Vector<double> entry = moments[term_of(j, l)];
    if (j == i) entry = hn::Sub(entry, means[l]);
    if (l == k) entry = hn::Sub(entry, j == i ? hn::Sub(means[j], means[n]) : means[j]);
    if (i != k && term_of(i, j) == term_of(k, l)) entry = hn::Add(entry, entry);
    add_to(triangle + term_of(term_of(i, j), term_of(k, l)) * width, entry);
  }
}

// The points enter only through the moments of the metric, which takes a third of the operations of a table.
template <int dimension>
void simplex_matrix_in(const PointTables& tables, const double* terms, double* triangle) {
  const Tag<double> d;
  constexpr int n = dimension + 1;
  constexpr int count = term_count(n);
  constexpr int metric = term_count(dimension);
  const auto* products = tables.quadratic.as<double>();
  std::fill_n(triangle, term_count(count) * width, 0.0);
  for (std::ptrdiff_t lane = 0; lane < width; lane += vector_width<double>) {
    Line<count * metric, double> moments = zeros<count * metric, double>();
    for (int m = 0; m < metric; ++m) {
      multiply_table<1>(
          Table<double>{products, count, tables.point_count, 1, count},
          [&](std::ptrdiff_t q, int /*c*/) HWY_ATTR { return hn::Load(d, terms + (q * metric + m) * width + lane); },
          [&](std::ptrdiff_t e, int /*c*/, Vector<double> sum) HWY_ATTR { moments[m * count + e] = sum; });
    }
    HWY_UNROLL(16)
    for (int e = 0; e < n * n; ++e) {
      const auto [i, k] = std::array{e / n, e % n};
      if (k > i) continue;
      Line<count, double> own = zeros<count, double>();
      HWY_UNROLL(40)
      for (int s = 0; s < 4 * count; ++s) {  // λᵢ rises along axis i − 1, and falls along axis i.
        const auto [a, b] = std::array{i - s % 2, k - s / 2 % 2};
        if (std::min(a, b) < 0 || std::max(a, b) >= dimension) continue;
        const Vector<double> moment = moments[term_of(a, b) * count + s / 4];
        own[s / 4] = i - a == k - b ? hn::Add(own[s / 4], moment) : hn::Sub(own[s / 4], moment);
      }
      add_moments<n>(i, k, own, triangle + lane);
    }
  }
}

void simplex_matrix(const Element& element, const double* terms, double* triangle) {
  (element.dimension() == 3 ? simplex_matrix_in<3> : simplex_matrix_in<2>)(point_tables(element), terms, triangle);
}

// From the ends of an edge to its two Gauss points, along each axis of a square or a line. That is its own transpose.
template <int count, class Real>
HWY_INLINE void blend(Vector<Real> share, Vector<Real>* values) {
  HWY_UNROLL(4)
  for (int k = 0; k < (count == 4 ? 4 : 1); ++k) {
    const auto [i, j] = k < 2 ? std::array{2 * k, 2 * k + 1} : std::array{k - 2, k};
    const Vector<Real> rise = hn::Sub(values[j], values[i]);
    values[i] = hn::MulAdd(share, rise, values[i]);
    values[j] = hn::NegMulAdd(share, rise, values[j]);
  }
}

// The derivative along an axis does not vary along it, so it is kept for each edge of that direction.
template <int dimension, class Real, class Places>
HWY_INLINE void multiply_box(const Places& places, Vector<Real> share, const Real* metric, const Real* scales,
                             const Real* in, Real* out) {
  const Tag<Real> d;
  constexpr int corners = 1 << dimension;
  constexpr int edges = corners / 2;
  const auto edge_at = [](int corner, int a) { return a * edges + (corner >> (a + 1) << a | corner % (1 << a)); };
  Line<dimension * edges, Real> slopes = zeros<dimension * edges, Real>();
  Line<dimension * edges, Real> sums = zeros<dimension * edges, Real>();
  HWY_UNROLL(24)
  for (int k = 0; k < dimension * corners; ++k) {
    const auto [a, corner] = std::array{k / corners, k % corners};
    if ((corner >> a & 1) == 0) continue;
    slopes[edge_at(corner, a)] = hn::Sub(hn::Load(d, in + places[corner]), hn::Load(d, in + places[corner - (1 << a)]));
    if (corner + 1 == corners) blend<edges, Real>(share, &slopes[a * edges]);
  }
  HWY_UNROLL(8)
  for (int q = 0; q < corners; ++q) {
    Line<dimension, Real> gradient = zeros<dimension, Real>();
    HWY_UNROLL(3)
    for (int a = 0; a < dimension; ++a) gradient[a] = slopes[edge_at(q, a)];
    const Line<dimension, Real> fluxes = fluxes_of<dimension, 1, Real>({metric}, gradient);
    HWY_UNROLL(3)
    for (int a = 0; a < dimension; ++a)
      sums[edge_at(q, a)] = hn::MulAdd(hn::Load(d, scales + q * width), fluxes[a], sums[edge_at(q, a)]);
  }
  HWY_UNROLL(3)
  for (int a = 0; a < dimension; ++a) blend<edges, Real>(share, &sums[a * edges]);
  HWY_UNROLL(8)
  for (int corner = 0; corner < corners; ++corner) {
    Vector<Real> sum = hn::Load(d, out + places[corner]);
    HWY_UNROLL(3)
    for (int a = 0; a < dimension; ++a)
      sum = (corner >> a & 1) != 0 ? hn::Add(sum, sums[edge_at(corner, a)]) : hn::Sub(sum, sums[edge_at(corner, a)]);
    hn::Store(sum, d, out + places[corner]);
  }
}

template <int dimension, class Real>
void boxes(const Lattice& lattice, const KernelData<Real>& data, Real* in, Real* out) {
  constexpr std::ptrdiff_t size = width << dimension;
  const Vector<Real> share = hn::Set(Tag<Real>(), line_tables(1).values.as<Real>()[1]);
  const Real* scales = data.values + data.terms * width;
  std::fill_n(out, lattice.node_count() * width, Real{0});
  for (int cell = 0, cells = lattice.cell_count(); cell < cells; ++cell, scales += size) {
    prefetch<size>(scales);
    const auto places = places_of<1 << dimension>(lattice.cell_nodes(cell).data());
    for (std::ptrdiff_t lane = 0; lane < width; lane += vector_width<Real>)
      multiply_box<dimension>(places, share, data.values + lane, scales + lane, in + lane, out + lane);
  }
}

template <class Real>
void cells(const Lattice& lattice, const KernelData<Real>& data, Real* in, Real* out) {
  constexpr std::array kernels{boxes<2, Real>,        boxes<3, Real>,        simplices<2, 1, Real>,
                               simplices<3, 1, Real>, simplices<2, 2, Real>, simplices<3, 3, Real>};
  const int kind = data.layout == Layout::scaled ? 0 : data.components == 1 ? 1 : 2;
  kernels[2 * kind + lattice.element().dimension() - 2](lattice, data, in, out);
}

template <class Real>
constexpr CellKernels<Real> kernels{cells<Real>, simplex_matrix};

std::tuple<const CellKernels<float>&, const CellKernels<double>&> both_precisions() {
  return {kernels<float>, kernels<double>};
}

}  // namespace
}  // namespace hangfem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
#include "fem/kernels/kernel_dispatch.h"

namespace hangfem {

HANGFEM_DISPATCH(CellKernels, cell_kernels);

bool has_cell_kernel(const Element& element, Law law, Layout layout, int terms) {
  if (point_slots(law, terms, element.dimension()) > element.dimension()) return false;
  return layout == Layout::scaled
             ? element.degree() == 1
             : (layout == Layout::affine || layout == Layout::cell_means) && is_quadratic_simplex(element);
}

}  // namespace hangfem
#endif
