#include "fem/stiffness_kernels.h"

#include <algorithm>

#include "fem/batch.h"
#include "fem/stiffness_tables.h"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fem/stiffness_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace hangfem::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

constexpr std::ptrdiff_t width = batch_width;
constexpr std::size_t max_nodes = std::size_t{max_degree + 1} * (max_degree + 1) * (max_degree + 1);

template <class Real>
using Tag = hn::CappedTag<Real, width>;
template <class Real>
using Vector = hn::Vec<Tag<Real>>;
template <class Real>
constexpr std::ptrdiff_t vector_width = hn::MaxLanes(Tag<Real>());

// Σ_m metric[term[m]] · tables[entry][m] for each entry, as [entry][lane]. Forming it anew for each product is cheaper
// than loading it from memory.
template <int terms, class Real>
const Real* combine(const Real* tables, std::ptrdiff_t entries, const Real* metric, const std::array<int, 6>& term) {
  const Tag<Real> d;
  static const Scratch scratch;
  Real* result = scratch.get<Real>(entries * width);
  for (std::ptrdiff_t lane = 0; lane < width; lane += vector_width<Real>) {
    std::array<Vector<Real>, terms> g{};
    for (int m = 0; m < terms; ++m) g[m] = hn::Load(d, metric + term[m] * width + lane);
    for (std::ptrdiff_t entry = 0; entry < entries; ++entry) {
      auto sum = hn::Zero(d);
      for (int m = 0; m < terms; ++m) sum = hn::MulAdd(hn::Set(d, tables[entry * terms + m]), g[m], sum);
      hn::Store(sum, d, result + entry * width + lane);
    }
  }
  return result;
}

template <Shape shape, class Real>
HWY_INLINE void apply_segment(const StencilTables::Segment& segment, const Real* weights, const Real* HWY_RESTRICT in,
                              Real* HWY_RESTRICT out) {
  const Tag<Real> d;
  std::array<Vector<Real>, box_size> weight{};
  HWY_UNROLL(27)
  for (int offset = 0; offset < box_size; ++offset) {
    if (in_stencil(shape, offset)) weight[offset] = hn::Load(d, weights + offset * width);
  }
  const std::array<int, 9> rows = segment.rows;
  for (std::ptrdiff_t i = 0, count = segment.count; i < count; ++i) {
    std::array sums{hn::Zero(d), hn::Zero(d), hn::Zero(d)};  // Three chains hide the latency of each other.
    HWY_UNROLL(27)
    for (int offset = 0; offset < box_size; ++offset) {
      if (!in_stencil(shape, offset)) continue;
      const auto value = hn::Load(d, in + (rows[offset / 3] + i + offset % 3 - 1) * width);
      sums[offset % 3] = hn::MulAdd(weight[offset], value, sums[offset % 3]);
    }
    hn::Store(hn::Add(hn::Add(sums[0], sums[2]), sums[1]), d, out + i * width);
  }
}

template <Shape shape, class Real>
void stencil_of_shape(const Lattice& lattice, const Real* metric, const Real* in, Real* out) {
  const StencilTables& tables = stencil_tables(lattice);
  const Real* weights = combine<term_count(dimension_of(shape))>(
      tables.weights.as<Real>(), std::ptrdiff_t{tables.stencil_count} * box_size, metric, {0, 1, 2, 3, 4, 5});
  for (const StencilTables::Segment& segment : tables.segments) {
    for (std::ptrdiff_t lane = 0; lane < width; lane += vector_width<Real>) {
      apply_segment<shape>(segment, weights + segment.stencil * (box_size * width) + lane, in + lane,
                           out + segment.first * width + lane);
    }
  }
}

template <class Real>
void stencil(const Lattice& lattice, const Real* metric, const Real* in, Real* out) {
  constexpr std::array kernels{stencil_of_shape<all_shapes[0], Real>, stencil_of_shape<all_shapes[1], Real>,
                               stencil_of_shape<all_shapes[2], Real>, stencil_of_shape<all_shapes[3], Real>,
                               stencil_of_shape<all_shapes[4], Real>};
  kernels[static_cast<int>(lattice.element().shape())](lattice, metric, in, out);
}

template <class Real>
HWY_INLINE void add_to(Real* target, Vector<Real> value) {
  hn::Store(hn::Add(hn::Load(Tag<Real>(), target), value), Tag<Real>(), target);
}

// Several cells at once, so that each entry of the matrix is loaded once for all of them.
template <int cells, class Real>
HWY_INLINE void multiply_cells(std::ptrdiff_t n, const int* nodes, const Real* matrix, const Real* in, Real* out) {
  const Tag<Real> d;
  std::array<std::array<Vector<Real>, cells>, max_nodes> values;  // NOLINT(*-member-init): filled as far as it is read
  for (std::ptrdiff_t lane = 0; lane < width; lane += vector_width<Real>) {
    for (std::ptrdiff_t j = 0; j < n; ++j) {
      for (int c = 0; c < cells; ++c) values[j][c] = hn::Load(d, in + nodes[c * n + j] * width + lane);
    }
    for (std::ptrdiff_t i = 0; i < n; ++i) {
      std::array<Vector<Real>, cells> sums{};
      for (std::ptrdiff_t j = 0; j < n; ++j) {
        const auto entry = hn::Load(d, matrix + (i * n + j) * width + lane);
        for (int c = 0; c < cells; ++c) sums[c] = hn::MulAdd(entry, values[j][c], sums[c]);
      }
      for (int c = 0; c < cells; ++c) add_to(out + nodes[c * n + i] * width + lane, sums[c]);
    }
  }
}

template <class Real>
void dense(const Lattice& lattice, const Real* metric, const Real* in, Real* out) {
  constexpr int block = 4;
  const std::ptrdiff_t n = lattice.element().node_count();
  const Real* tables = element_tables(lattice.element()).matrices.as<Real>();
  std::fill_n(out, lattice.node_count() * width, Real{0});
  for (const auto& [first, count] : lattice.translates()) {
    const std::array<int, 6> term = region_terms(lattice.cell(first).axes);
    const Real* matrix = lattice.element().dimension() == 2 ? combine<term_count(2)>(tables, n * n, metric, term)
                                                            : combine<term_count(3)>(tables, n * n, metric, term);
    int cell = first;
    for (; cell + block <= first + count; cell += block) {
      multiply_cells<block>(n, lattice.cell_nodes(cell).data(), matrix, in, out);
    }
    for (; cell < first + count; ++cell) multiply_cells<1>(n, lattice.cell_nodes(cell).data(), matrix, in, out);
  }
}

template <int dimension, class Real>
HWY_INLINE void integrate_cell(std::span<const int> nodes, const ElementTables& tables, const Real* metric,
                               const Real* in, Real* out) {
  const Tag<Real> d;
  const Real* gradients = tables.gradients.as<Real>();
  for (int q = 0; q < tables.point_count; ++q) {
    std::array<Vector<Real>, dimension> gradient{};
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      const auto value = hn::Load(d, in + nodes[i] * width);
      for (int a = 0; a < dimension; ++a) {
        gradient[a] = hn::MulAdd(hn::Set(d, gradients[i * dimension + a]), value, gradient[a]);
      }
    }
    std::array<Vector<Real>, dimension> flux{};
    for (int a = 0; a < dimension; ++a) {
      for (int b = 0; b < dimension; ++b) {
        flux[a] = hn::MulAdd(hn::Load(d, metric + term_of(a, b) * width), gradient[b], flux[a]);
      }
    }
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      auto sum = hn::Zero(d);
      for (int a = 0; a < dimension; ++a) sum = hn::MulAdd(hn::Set(d, gradients[i * dimension + a]), flux[a], sum);
      add_to(out + nodes[i] * width, sum);
    }
    gradients += nodes.size() * dimension;
    metric += term_count(dimension) * width;
  }
}

template <class Real>
void quadrature(const Lattice& lattice, const Real* metric, const Real* in, Real* out) {
  const ElementTables& tables = element_tables(lattice.element());
  const int dimension = lattice.element().dimension();
  const auto integrate = dimension == 2 ? integrate_cell<2, Real> : integrate_cell<3, Real>;
  std::fill_n(out, lattice.node_count() * width, Real{0});
  for (int cell = 0; cell < lattice.cell_count(); ++cell) {
    for (std::ptrdiff_t lane = 0; lane < width; lane += vector_width<Real>) {
      integrate(lattice.cell_nodes(cell), tables, metric + lane, in + lane, out + lane);
    }
    metric += width * tables.point_count * term_count(dimension);
  }
}

template <class Real>
constexpr StiffnessKernels<Real> kernels{stencil<Real>, dense<Real>, quadrature<Real>};

std::tuple<const StiffnessKernels<float>&, const StiffnessKernels<double>&> both_precisions() {
  return {kernels<float>, kernels<double>};
}

}  // namespace
}  // namespace hangfem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hangfem {

HWY_EXPORT(both_precisions);

template <class Real>
const StiffnessKernels<Real>& stiffness_kernels() {
  return std::get<const StiffnessKernels<Real>&>(HWY_DYNAMIC_DISPATCH(both_precisions)());
}

template const StiffnessKernels<float>& stiffness_kernels();
template const StiffnessKernels<double>& stiffness_kernels();

}  // namespace hangfem
#endif
