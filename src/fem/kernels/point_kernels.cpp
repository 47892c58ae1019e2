#include <algorithm>

#include "base/vector_targets.h"
#include "fem/kernels/geometry_kernels.h"
#include "fem/kernels/stiffness_kernels.h"
#include "fem/kernels/stiffness_tables.h"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fem/kernels/point_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "fem/kernels/lanes_inl.h"

HWY_BEFORE_NAMESPACE();
namespace hangfem::HWY_NAMESPACE {
namespace {

// The work arrays of one cell hold one vector for each entry. At the points they are [derivative, then value][point].

// Asks for the next cell's terms a little at a time, so that they arrive while this one's sums are taken.
template <class Real>
struct Stream {
  const Real* next = nullptr;
  std::ptrdiff_t pace = 0;

  HWY_INLINE void advance() {
    __builtin_prefetch(next, 0, 2);
    __builtin_prefetch(next + pace / 2, 0, 2);
    next += pace;
  }
};

// Applies a matrix, or its transpose, along one axis of a cube of entries. `out` may be `in`.
template <int n, int dimension, int axis, bool transposed, bool add, class Real>
HWY_INLINE void contract(const Line<n * n, Real>& matrix, const Real* in, Real* out, Stream<Real>& stream) {
  const Tag<Real> d;
  constexpr int step = axis == 0 ? 1 : axis == 1 ? n : n * n;
  constexpr std::ptrdiff_t stride = step * vector_width<Real>;
  constexpr int lines = axis >= dimension ? 0 : dimension == 3 ? n * n : n;
  HWY_UNROLL(9)
  for (int l = 0; l < lines; ++l) {
    const std::ptrdiff_t first = (l / step * n * step + l % step) * vector_width<Real>;
    const Line<n, Real> line = load_line<n>(in + first, stride);
    stream.advance();
    HWY_UNROLL(5)
    for (int i = 0; i < n; ++i) {
      Real* target = out + first + i * stride;
      Vector<Real> sum = add ? hn::Load(d, target) : hn::Zero(d);
      HWY_UNROLL(5)
      for (int j = 0; j < n; ++j) sum = hn::MulAdd(matrix[transposed ? j * n + i : i * n + j], line[j], sum);
      hn::Store(sum, d, target);
    }
  }
}

// Along each axis in turn. Each takes its input and its output so much further on.
template <int n, int dimension, bool transposed, bool add, class Real>
HWY_INLINE void contract_all(const Reals& entries, const Real* in, std::ptrdiff_t in_step, Real* out,
                             std::ptrdiff_t out_step, Stream<Real>& upcoming) {
  Stream<Real> stream = upcoming;  // in registers
  Line<n * n, Real> matrix = zeros<n * n, Real>();
  const Real* next = entries.as<Real>();
  for (Vector<Real>& entry : matrix) entry = hn::Set(Tag<Real>(), *next++);
  contract<n, dimension, 0, transposed, add>(matrix, in, out, stream);
  contract<n, dimension, 1, transposed, add>(matrix, in + in_step, out + out_step, stream);
  contract<n, dimension, 2, transposed, add>(matrix, in + 2 * in_step, out + 2 * out_step, stream);
  upcoming = stream;
}

// One vector of lanes of one cell.
template <class Real>
struct CellWork {
  int dimension = 0;
  int components = 0;
  int slots = 0;             // the derivatives, and the value if the law needs it
  std::ptrdiff_t plane = 0;  // between components in the buffers
  std::span<const int> nodes;
  const PointTables* tables = nullptr;
  const LineTables* line = nullptr;
  Real* at_points = nullptr;
  mutable Stream<Real> upcoming = {};

  // Of one slot of one component at all points.
  [[nodiscard]] std::ptrdiff_t size() const { return tables->point_count * vector_width<Real>; }
  [[nodiscard]] std::ptrdiff_t component() const { return (dimension + 1) * size(); }
};

template <int n, int dimension, class Real>
void to_points_by_axes(const CellWork<Real>& work, const Real* in) {
  const Tag<Real> d;
  const std::ptrdiff_t size = work.size();
  for (int c = 0; c < work.components; ++c, in += work.plane) {
    Real* slopes = work.at_points + c * work.component();
    Real* values = slopes + work.dimension * size;
    for (Real* next = values; const std::ptrdiff_t node : work.nodes)
      hn::Store(hn::Load(d, in + node * width), d, std::exchange(next, next + vector_width<Real>));
    contract_all<n, dimension, false, false>(work.line->values, values, 0, values, 0, work.upcoming);
    contract_all<n, dimension, false, false>(work.line->derivatives, values, 0, slopes, size, work.upcoming);
  }
}

template <int n, int dimension, class Real>
void to_nodes_by_axes(const CellWork<Real>& work, Real* out) {
  const std::ptrdiff_t size = work.size();
  for (int c = 0; c < work.components; ++c, out += work.plane) {
    const Real* slopes = work.at_points + c * work.component();
    Real* values = work.at_points + c * work.component() + work.dimension * size;
    if (work.slots == work.dimension) std::fill_n(values, size, Real{0});
    contract_all<n, dimension, true, true>(work.line->derivatives, slopes, size, values, 0, work.upcoming);
    contract_all<n, dimension, true, false>(work.line->values, values, 0, values, 0, work.upcoming);
    for (const std::ptrdiff_t node : work.nodes)
      add_to(out + node * width, hn::Load(Tag<Real>(), std::exchange(values, values + vector_width<Real>)));
  }
}

// The components share each entry of the table, which is read from its transpose so that rows are adjacent.
template <int components, class Real>
void to_points_by_table(const CellWork<Real>& work, const Real* in) {
  const std::ptrdiff_t points = work.tables->point_count;
  const Table<Real> table{work.tables->backward.template as<Real>(), work.slots * points, std::ssize(work.nodes), 1,
                          (work.dimension + 1) * points};
  multiply_table<components>(
      table,
      [in, nodes = work.nodes.data(), plane = work.plane](std::ptrdiff_t j, int c)
          HWY_ATTR { return hn::Load(Tag<Real>(), in + c * plane + nodes[j] * width); },
      [to = work.at_points, step = work.component()](std::ptrdiff_t i, int c, Vector<Real> sum)
          HWY_ATTR { hn::Store(sum, Tag<Real>(), to + c * step + i * vector_width<Real>); });
}

template <int components, class Real>
void to_nodes_by_table(const CellWork<Real>& work, Real* out) {
  const std::ptrdiff_t n = std::ssize(work.nodes);
  const Table<Real> table{work.tables->forward.template as<Real>(), n, work.slots * work.tables->point_count, 1, n};
  multiply_table<components>(
      table,
      [from = work.at_points, step = work.component()](std::ptrdiff_t j, int c)
          HWY_ATTR { return hn::Load(Tag<Real>(), from + c * step + j * vector_width<Real>); },
      [out, nodes = work.nodes.data(), plane = work.plane](std::ptrdiff_t i, int c, Vector<Real> sum)
          HWY_ATTR { add_to(out + c * plane + nodes[i] * width, sum); });
}

// On a simplex of degree 2 the gradient is linear, so it goes by way of the vertices, in half the operations. The
// derivative by the barycentric coordinate i is 3uᵢ at vertex i, and 4uᵢⱼ − uᵢ at vertex j. That along axis a is the
// difference of those by a + 1 and by a. The nodes are in the order of the terms of a symmetric matrix.
template <int dimension, class Real>
void to_points_by_vertices(const CellWork<Real>& work, const Real* in) {
  const Tag<Real> d;
  constexpr int n = dimension + 1;
  const std::ptrdiff_t size = work.size();
  const Real* linear = work.tables->linear.template as<Real>();
  const int* nodes = work.nodes.data();
  for (int c = 0; c < work.components; ++c, in += work.plane) {
    const auto u = [&](int i, int j) HWY_ATTR { return hn::Load(d, in + nodes[term_of(i, j)] * width); };
    Line<n * n, Real> slopes = zeros<n * n, Real>();  // [coordinate, and then axis][vertex]
    HWY_UNROLL(16)
    for (int k = 0; k < n * n; ++k) slopes[k] = hn::MulSub(hn::Set(d, 4), u(k / n, k % n), u(k / n, k / n));
    HWY_UNROLL(12)
    for (int k = 0; k < dimension * n; ++k) slopes[k] = hn::Sub(slopes[k + n], slopes[k]);
    std::array<Real*, dimension> results{};
    for (int a = 0; a < dimension; ++a)
      results[a] = work.at_points + c * work.component() + work.tables->axes[a] * size;
    for (std::ptrdiff_t q = 0; q < size / vector_width<Real>; ++q) {
      Line<dimension, Real> sums = zeros<dimension, Real>();
      HWY_UNROLL(12)
      for (int k = 0; k < dimension * n; ++k)
        sums[k / n] = hn::MulAdd(hn::Set(d, linear[q * n + k % n]), slopes[k], sums[k / n]);
      HWY_UNROLL(3)
      for (int a = 0; a < dimension; ++a) hn::Store(sums[a], d, results[a] + q * vector_width<Real>);
    }
  }
}

template <int dimension, class Real>
void to_nodes_by_vertices(const CellWork<Real>& work, Real* out) {
  const Tag<Real> d;
  constexpr int n = dimension + 1;
  const std::ptrdiff_t size = work.size();
  const Real* linear = work.tables->linear.template as<Real>();
  const int* nodes = work.nodes.data();
  for (int c = 0; c < work.components; ++c, out += work.plane) {
    std::array<const Real*, dimension> fluxes{};
    for (int a = 0; a < dimension; ++a) fluxes[a] = work.at_points + c * work.component() + work.tables->axes[a] * size;
    Line<n * n, Real> sums = zeros<n * n, Real>();  // [axis, and then coordinate][vertex]
    for (std::ptrdiff_t q = 0; q < size / vector_width<Real>; ++q) {
      HWY_UNROLL(12)
      for (int k = 0; k < dimension * n; ++k)
        sums[k] =
            hn::MulAdd(hn::Set(d, linear[q * n + k % n]), hn::Load(d, fluxes[k / n] + q * vector_width<Real>), sums[k]);
    }
    HWY_UNROLL(16)
    for (int k = n * n - 1; k >= 0; --k) sums[k] = hn::Sub(k >= n ? sums[k - n] : hn::Zero(d), sums[k]);
    Line<n*(n + 1) / 2, Real> nodal = zeros<n*(n + 1) / 2, Real>();
    HWY_UNROLL(10)
    for (std::size_t i = 0; i < nodal.size(); ++i) nodal[i] = hn::Load(d, out + nodes[i] * width);
    HWY_UNROLL(16)
    for (int k = 0; k < n * n; ++k) {
      Vector<Real>& between = nodal[term_of(k / n, k % n)];
      Vector<Real>& vertex = nodal[term_of(k / n, k / n)];
      between = hn::MulAdd(hn::Set(d, 4), sums[k], between);
      vertex = hn::Sub(vertex, sums[k]);
    }
    HWY_UNROLL(10)
    for (std::size_t i = 0; i < nodal.size(); ++i) hn::Store(nodal[i], d, out + nodes[i] * width);
  }
}

// The terms at the points of one cell, for one vector of lanes.
template <class Real>
struct CellTerms {
  const Real* values = nullptr;
  int count = 0;
  std::ptrdiff_t step = 0;   // between points
  std::ptrdiff_t ahead = 0;  // to the next cell's, if they are stored

  [[nodiscard]] HWY_INLINE Vector<Real> operator[](int m) const {
    __builtin_prefetch(values + m * width + ahead, 0, 2);
    return hn::Load(Tag<Real>(), values + m * width);
  }
};

// The terms are those of the metric and perhaps the mass, times the point's weight.
template <int dimension, class Real>
void diffuse(std::ptrdiff_t size, CellTerms<Real> terms, Real* at_points) {
  const Tag<Real> d;
  for (Real* point = at_points; point < at_points + size; point += vector_width<Real>, terms.values += terms.step) {
    const Line<dimension, Real> slopes = load_line<dimension>(point, size);
    Line<term_count(dimension), Real> metric = zeros<term_count(dimension), Real>();
    constexpr int count = term_count(dimension);
    HWY_UNROLL(6)
    for (int m = 0; m < count; ++m) metric[m] = terms[m];
    HWY_UNROLL(3)
    for (int a = 0; a < dimension; ++a) {
      auto flux = hn::Mul(metric[term_of(a, 0)], slopes[0]);
      HWY_UNROLL(2)
      for (int b = 1; b < dimension; ++b) flux = hn::MulAdd(metric[term_of(a, b)], slopes[b], flux);
      hn::Store(flux, d, point + a * size);
    }
    Real* value = point + dimension * size;
    if (terms.count > term_count(dimension))
      hn::Store(hn::Mul(terms[term_count(dimension)], hn::Load(d, value)), d, value);
  }
}

// The terms are J⁻¹ times the root of the point's weight·|det J|·μ, and then λ/μ.
template <int dimension, class Real>
void deform(std::ptrdiff_t size, CellTerms<Real> terms, Real* at_points) {
  const Tag<Real> d;
  constexpr int n = dimension * dimension;
  const std::ptrdiff_t component = (dimension + 1) * size;
  for (Real* point = at_points; point < at_points + size; point += vector_width<Real>, terms.values += terms.step) {
    Line<n, Real> inverse = zeros<n, Real>();
    Line<n, Real> stress = zeros<n, Real>();  // its upper triangle
    HWY_UNROLL(9)
    for (int e = 0; e < n; ++e) inverse[e] = terms[e];
    const auto upper = [](int i, int k) { return std::min(i, k) * dimension + std::max(i, k); };
    HWY_UNROLL(27)
    for (int e = 0; e < n * dimension; ++e) {
      const auto [i, a, k] = std::array{e / n, e / dimension % dimension, e % dimension};
      stress[upper(i, k)] =
          hn::MulAdd(hn::Load(d, point + i * component + a * size), inverse[a * dimension + k], stress[upper(i, k)]);
    }
    auto pressure = hn::Add(stress[0], stress[dimension + 1]);
    pressure = hn::Mul(terms[n], dimension == 3 ? hn::Add(pressure, stress[n - 1]) : pressure);
    HWY_UNROLL(3)
    for (int e = 0; e < n; e += dimension + 1) stress[e] = hn::MulAdd(hn::Set(d, 2), stress[e], pressure);
    HWY_UNROLL(9)
    for (int e = 0; e < n; ++e) {
      const auto [i, a] = std::array{e / dimension, e % dimension};
      auto flux = hn::Mul(stress[upper(i, 0)], inverse[a * dimension]);
      HWY_UNROLL(2)
      for (int k = 1; k < dimension; ++k) flux = hn::MulAdd(stress[upper(i, k)], inverse[a * dimension + k], flux);
      hn::Store(flux, d, point + i * component + a * size);
    }
  }
}

// The terms are a square matrix on [component][derivative along each axis, then value].
template <int dimension, class Real>
void couple(std::ptrdiff_t size, CellTerms<Real> terms, Real* at_points) {
  const Tag<Real> d;
  int n = dimension + 1;
  while (n * n < terms.count) n += dimension + 1;
  Line<3 * (dimension + 1), Real> u = zeros<3 * (dimension + 1), Real>();
  for (Real* point = at_points; point < at_points + size; point += vector_width<Real>, terms.values += terms.step) {
    for (int j = 0; j < n; ++j) u[j] = hn::Load(d, point + j * size);
    for (int i = 0; i < n; ++i) {
      auto sum = hn::Zero(d);
      for (int j = 0; j < n; ++j) sum = hn::MulAdd(terms[i * n + j], u[j], sum);
      hn::Store(sum, d, point + i * size);
    }
  }
}

template <class Real>
CellTerms<Real> terms_of(const Lattice& lattice, int cell, const KernelData<Real>& data, const PointTables& tables) {
  const std::ptrdiff_t step = data.terms * width;
  const std::ptrdiff_t size = tables.point_count * step;
  if (data.layout == Layout::points) return {data.values + cell * size, data.terms, step, size};
  if (data.layout != Layout::mapped && data.layout != Layout::scaled)
    return {data.values, data.terms, data.layout == Layout::affine ? 0 : step};
  static const Scratch scratch;
  Real* formed = scratch.get<Real>(size);
  geometry_kernels<Real>().formed_terms(lattice, cell, data, tables.rule, formed);
  return {formed, data.terms, step};
}

// The two ways between a cell's nodes and its points.
template <class Real>
struct Passage {
  void (*to_points)(const CellWork<Real>&, const Real*);
  void (*to_nodes)(const CellWork<Real>&, Real*);
};

template <int dimension, class Real>
Passage<Real> passage_for(const Element& element, bool by_axes, int slots, int components) {
  using Choice = Passage<Real>;
  if (by_axes) {
    return std::array{Choice{to_points_by_axes<2, dimension>, to_nodes_by_axes<2, dimension>},
                      Choice{to_points_by_axes<3, dimension>, to_nodes_by_axes<3, dimension>},
                      Choice{to_points_by_axes<4, dimension>, to_nodes_by_axes<4, dimension>},
                      Choice{to_points_by_axes<5, dimension>, to_nodes_by_axes<5, dimension>}}[element.degree() - 1];
  }
  if (is_quadratic_simplex(element) && slots == dimension)
    return {to_points_by_vertices<dimension>, to_nodes_by_vertices<dimension>};
  return std::array{Choice{to_points_by_table<1>, to_nodes_by_table<1>},
                    Choice{to_points_by_table<2>, to_nodes_by_table<2>},
                    Choice{to_points_by_table<3>, to_nodes_by_table<3>}}[components - 1];
}

template <class Real>
void points(const Lattice& lattice, const KernelData<Real>& data, Real* in, Real* out) {
  const Element& element = lattice.element();
  const int dimension = element.dimension();
  const int slots = point_slots(data.law, data.terms, dimension);
  const bool by_axes = is_tensor_product(element) && data.layout != Layout::affine;
  const auto [to_points, to_nodes] =
      (dimension == 3 ? passage_for<3, Real> : passage_for<2, Real>)(element, by_axes, slots, data.components);
  const auto physics = std::array{diffuse<2, Real>, diffuse<3, Real>, deform<2, Real>,
                                  deform<3, Real>,  couple<2, Real>,  couple<3, Real>}[2 * static_cast<int>(data.law) +
                                                                                       dimension - 2];
  CellWork<Real> work{dimension,
                      data.components,
                      slots,
                      lattice.node_count() * width,
                      {},
                      &kernel_tables(lattice, data.layout, slots, std::is_same_v<Real, float>),
                      by_axes ? &line_tables(element.degree()) : nullptr};
  static const Scratch scratch;
  work.at_points = scratch.get<Real>(data.components * work.component());
  // A cell has four passes along each axis, on each of its lines.
  const std::ptrdiff_t pace =
      (element.degree() + 1) * data.terms * vector_width<Real> / (4 * dimension * data.components);
  std::fill_n(out, data.components * work.plane, Real{0});
  for (const auto& [first, count] : lattice.translates()) {
    for (int cell = first; cell < first + count; ++cell) {
      work.nodes = lattice.cell_nodes(cell);
      CellTerms<Real> terms = terms_of(lattice, cell, data, *work.tables);
      work.upcoming = {terms.values + terms.ahead, terms.ahead > 0 ? pace : 0};
      for (std::ptrdiff_t lane = 0; lane < width; lane += vector_width<Real>, terms.values += vector_width<Real>) {
        to_points(work, in + lane);
        physics(work.size(), terms, work.at_points);
        to_nodes(work, out + lane);
      }
    }
    if (data.layout == Layout::affine) ++work.tables;
  }
}

template <class Real>
constexpr PointKernels<Real> kernels{points<Real>};

std::tuple<const PointKernels<float>&, const PointKernels<double>&> both_precisions() {
  return {kernels<float>, kernels<double>};
}

}  // namespace
}  // namespace hangfem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
#include "fem/kernels/kernel_dispatch.h"

namespace hangfem {

HANGFEM_DISPATCH(PointKernels, point_kernels);

int point_slots(Law law, int terms, int dimension) {
  return dimension + (law == Law::general || (law == Law::diffusion && terms > term_count(dimension)) ? 1 : 0);
}

const PointTables& kernel_tables(const Lattice& lattice, Layout layout, int slots, bool is_single) {
  const Element& element = lattice.element();
  if (layout == Layout::affine) return affine_tables(lattice).front();
  return layout == Layout::mapped && is_single && slots == element.dimension() ? gradient_tables(element)
                                                                               : point_tables(element);
}

}  // namespace hangfem
#endif
