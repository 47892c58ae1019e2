#include <algorithm>

#include "base/vector_targets.h"
#include "fem/kernels/stiffness_kernels.h"
#include "fem/kernels/stiffness_tables.h"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fem/kernels/matrix_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "fem/kernels/lanes_inl.h"

HWY_BEFORE_NAMESPACE();
namespace hangfem::HWY_NAMESPACE {
namespace {

constexpr std::size_t max_nodes = std::size_t{max_degree + 1} * (max_degree + 1) * (max_degree + 1);

template <int terms, class Real>
void combine_terms(const Real* tables, std::ptrdiff_t stride, std::ptrdiff_t entries, const Real* values,
                   Real* result) {
  const Tag<Real> d;
  for (std::ptrdiff_t lane = 0; lane < width; lane += vector_width<Real>) {
    Line<terms, Real> g = zeros<terms, Real>();
    for (int m = 0; m < terms; ++m) g[m] = hn::Load(d, values + m * width + lane);
    for (std::ptrdiff_t entry = 0; entry < entries; ++entry) {
      auto sum = hn::Zero(d);
      for (int m = 0; m < terms; ++m) sum = hn::MulAdd(hn::Set(d, tables[entry * stride + m]), g[m], sum);
      hn::Store(sum, d, result + entry * width + lane);
    }
  }
}

// Σ_m values[m] · tables[entry][m] for each entry, as [entry][lane]. Forming it anew for each product is cheaper than
// loading it from memory.
template <class Real>
const Real* combine(const Reals& tables, std::ptrdiff_t entries, int dimension, const KernelData<Real>& data) {
  static const Scratch scratch;
  Real* result = scratch.get<Real>(entries * width);
  constexpr std::array by_count{combine_terms<3, Real>, combine_terms<4, Real>, combine_terms<5, Real>,
                                combine_terms<6, Real>, combine_terms<7, Real>, combine_terms<10, Real>};
  by_count[std::min(data.terms - 3, 5)](tables.as<Real>(), all_terms(dimension), entries, data.values, result);
  return result;
}

// Adds the terms of one neighbouring row to the sums of n nodes, which share the loads of weights and of values.
template <Shape shape, int n, class Real>
HWY_INLINE void add_stencil_row(int row, const int* stencil, const Real* weights, const Real* in, Line<n, Real>& sums) {
  const Line<n + 2, Real> values = load_line<n + 2>(in - width, width);
  HWY_UNROLL(3)
  for (int along = 0; along < 3; ++along) {
    if (!in_stencil(shape, 3 * row + along)) continue;
    const auto weight = hn::Load(Tag<Real>(), weights + stencil[3 * row + along] * width);
    HWY_UNROLL(4)
    for (int i = 0; i < n; ++i) sums[i] = hn::MulAdd(weight, values[i + along], sums[i]);
  }
}

// Two sets of sums hide each other's latency. They take two vectors of lanes, or else every other row.
template <Shape shape, int n, class Real>
HWY_INLINE void apply_stencil(const int* stencil, const std::array<int, 9>& rows, const Real* weights,
                              const Real* HWY_RESTRICT in, Real* HWY_RESTRICT out) {
  constexpr std::ptrdiff_t step = vector_width<Real>;
  constexpr bool narrow = step < width;
  for (std::ptrdiff_t lane = 0; lane < width; lane += 2 * step, weights += 2 * step, in += 2 * step) {
    std::array<Line<n, Real>, 2> sums{zeros<n, Real>(), zeros<n, Real>()};
    HWY_UNROLL(9)
    for (int row = 0; row < 9; ++row) {
      const Real* values = in + rows[row] * width;
      add_stencil_row<shape, n>(row, stencil, weights, values, sums[narrow ? 0 : row % 2]);
      if (narrow) add_stencil_row<shape, n>(row, stencil, weights + step, values + step, sums[1]);
    }
    HWY_UNROLL(4)
    for (int i = 0; i < n; ++i) {
      hn::Store(narrow ? sums[0][i] : hn::Add(sums[0][i], sums[1][i]), Tag<Real>(), out + i * width + lane);
      if (narrow) hn::Store(sums[1][i], Tag<Real>(), out + i * width + lane + step);
    }
  }
}

template <Shape shape, class Real>
void stencil_of_shape(const Lattice& lattice, const KernelData<Real>& data, Real* in, Real* out) {
  constexpr int block = 4;
  const StencilTables& tables = stencil_tables(lattice, data.terms);
  const Real* weights = combine(tables.weights, tables.weight_count, dimension_of(shape), data);
  for (const auto& [first, count, kind, rows] : tables.segments) {
    const int* stencil = tables.stencils[kind].data();
    Real* results = out + first * width;
    for (std::ptrdiff_t i = 0; count >= block && i < count; i += block) {
      const std::ptrdiff_t start = std::min<std::ptrdiff_t>(i, count - block) * width;  // The last two may overlap.
      apply_stencil<shape, block>(stencil, rows, weights, in + start, results + start);
    }
    for (std::ptrdiff_t i = 0; count < block && i < count; ++i) {
      apply_stencil<shape, 1>(stencil, rows, weights, in + i * width, results + i * width);
    }
  }
}

template <class Real>
void stencil(const Lattice& lattice, const KernelData<Real>& data, Real* in, Real* out) {
  constexpr std::array kernels{stencil_of_shape<all_shapes[0], Real>, stencil_of_shape<all_shapes[1], Real>,
                               stencil_of_shape<all_shapes[2], Real>, stencil_of_shape<all_shapes[3], Real>,
                               stencil_of_shape<all_shapes[4], Real>};
  kernels[static_cast<int>(lattice.element().shape())](lattice, data, in, out);
}

// Several cells at once, so that each entry of the matrix is loaded once for all of them.
template <int cells, class Size, class Real>
HWY_INLINE void multiply_cells(Size n, const int* nodes, const Real* matrix, const Real* factors, const Real* in,
                               Real* out) {
  const Tag<Real> d;
  Vector<Real> values[max_nodes][cells];  // NOLINT(*-avoid-c-arrays): filled only as far as it is read
  for (std::ptrdiff_t lane = 0; lane < width; lane += vector_width<Real>) {
    for (std::ptrdiff_t j = 0; j < n; ++j) {
      for (int c = 0; c < cells; ++c) {
        values[j][c] = hn::Load(d, in + nodes[c * n + j] * width + lane);
        if (factors != nullptr) values[j][c] = hn::Mul(values[j][c], hn::Load(d, factors + c * width + lane));
      }
    }
    for (std::ptrdiff_t i = 0; i < n; ++i) {
      Line<cells, Real> sums = zeros<cells, Real>();
      for (std::ptrdiff_t j = 0; j < n; ++j) {
        const auto entry = hn::Load(d, matrix + (i * n + j) * width + lane);
        for (int c = 0; c < cells; ++c) sums[c] = hn::MulAdd(entry, values[j][c], sums[c]);
      }
      for (int c = 0; c < cells; ++c) add_to(out + nodes[c * n + i] * width + lane, sums[c]);
    }
  }
}

template <class Size, class Real>
void dense_of_size(Size n, const Lattice& lattice, const KernelData<Real>& data, Real* in, Real* out) {
  constexpr int block = 4;
  std::fill_n(out, lattice.node_count() * width, Real{0});
  for (const auto& [first, count] : lattice.translates()) {
    const Real* matrix =
        combine(cell_tables(lattice.element(), lattice.cell(first).axes), n * n, lattice.element().dimension(), data);
    const auto factors = [&](int cell) { return data.factors != nullptr ? data.factors + cell * width : nullptr; };
    int cell = first;
    for (; cell + block <= first + count; cell += block)
      multiply_cells<block>(n, lattice.cell_nodes(cell).data(), matrix, factors(cell), in, out);
    for (; cell < first + count; ++cell)
      multiply_cells<1>(n, lattice.cell_nodes(cell).data(), matrix, factors(cell), in, out);
  }
}

// The loops of the two commonest elements are unrolled.
template <class Real>
void dense(const Lattice& lattice, const KernelData<Real>& data, Real* in, Real* out) {
  const std::ptrdiff_t n = lattice.element().node_count();
  if (n == 8) return dense_of_size(std::integral_constant<std::ptrdiff_t, 8>(), lattice, data, in, out);
  if (n == 10) return dense_of_size(std::integral_constant<std::ptrdiff_t, 10>(), lattice, data, in, out);
  dense_of_size(n, lattice, data, in, out);
}

template <class Real>
void stored(const Lattice& lattice, const KernelData<Real>& data, Real* in, Real* out) {
  const Tag<Real> d;
  const Pattern& entries = pattern(lattice);
  const int* starts = entries.starts.data();
  const int* columns = entries.columns.data();
  const Real* values = data.values;
  const Real* mirrored = data.mirrored;
  constexpr std::ptrdiff_t ahead = 8192 / sizeof(Real);
  for (std::ptrdiff_t row = 0, rows = lattice.node_count(); row < rows; ++row) {
    const std::ptrdiff_t first = starts[row];
    const std::ptrdiff_t diagonal = starts[row + 1] - 1;
    for (std::ptrdiff_t lane = 0; lane < width; lane += vector_width<Real>) {
      const auto own = hn::Load(d, in + row * width + lane);
      auto sum = hn::Mul(hn::Load(d, values + diagonal * width + lane), own);
      for (std::ptrdiff_t k = first; k < diagonal; ++k) {
        const std::ptrdiff_t column = columns[k] * width + lane;
        __builtin_prefetch(values + k * width + lane + ahead, 0, 2);
        sum = hn::MulAdd(hn::Load(d, values + k * width + lane), hn::Load(d, in + column), sum);
        hn::Store(hn::MulAdd(hn::Load(d, mirrored + k * width + lane), own, hn::Load(d, out + column)), d,
                  out + column);
      }
      hn::Store(sum, d, out + row * width + lane);
    }
  }
}

template <class Real>
constexpr MatrixKernels<Real> kernels{stencil<Real>, dense<Real>, stored<Real>};

std::tuple<const MatrixKernels<float>&, const MatrixKernels<double>&> both_precisions() {
  return {kernels<float>, kernels<double>};
}

}  // namespace
}  // namespace hangfem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
#include "fem/kernels/kernel_dispatch.h"

namespace hangfem {

HANGFEM_DISPATCH(MatrixKernels, matrix_kernels);

}  // namespace hangfem
#endif
