#include <algorithm>

#include "base/vector_targets.h"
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

// Applies a matrix, or its transpose, along one axis of a cube of entries. `out` may be `in`.
template <int n, bool transposed, bool add, class Real>
HWY_INLINE void contract(const Real* matrix, std::ptrdiff_t stride, std::ptrdiff_t size, const Real* in, Real* out) {
  const Tag<Real> d;
  for (std::ptrdiff_t block = 0; block < size; block += n * stride) {
    for (std::ptrdiff_t first = block; first < block + stride; first += vector_width<Real>) {
      const Line<n, Real> line = load_line<n>(in + first, stride);
      HWY_UNROLL(5)
      for (int i = 0; i < n; ++i) {
        Real* target = out + first + i * stride;
        const Vector<Real> start = add ? hn::Load(d, target) : hn::Zero(d);
        hn::Store(add_row<n>(matrix + (transposed ? i : i * n), transposed ? n : 1, line, start), d, target);
      }
    }
  }
}

template <class Real>
struct CellWork {
  int dimension = 0;
  std::ptrdiff_t nodes = 0;
  std::ptrdiff_t points = 0;
  const Real* values = nullptr;       // of a line, or from the nodes to the points
  const Real* derivatives = nullptr;  // of a line, or back from the points
};

template <int n, class Real>
void to_points_by_axes(const CellWork<Real>& work, const Real* nodal, Real* at_points) {
  const std::ptrdiff_t size = work.points * vector_width<Real>;
  Real* values = at_points + work.dimension * size;
  for (std::ptrdiff_t stride = vector_width<Real>; stride < size; stride *= n, nodal = values) {
    contract<n, false, false>(work.values, stride, size, nodal, values);
  }
  for (std::ptrdiff_t stride = vector_width<Real>; stride < size; stride *= n, at_points += size) {
    contract<n, false, false>(work.derivatives, stride, size, values, at_points);
  }
}

template <int n, class Real>
void to_nodes_by_axes(const CellWork<Real>& work, Real* at_points, Real* nodal) {
  const std::ptrdiff_t size = work.points * vector_width<Real>;
  Real* values = at_points + work.dimension * size;
  for (std::ptrdiff_t stride = vector_width<Real>; stride < size; stride *= n, at_points += size) {
    contract<n, true, true>(work.derivatives, stride, size, at_points, values);
  }
  for (std::ptrdiff_t stride = vector_width<Real>; stride < size; stride *= n, values = nodal) {
    contract<n, true, false>(work.values, stride, size, values, nodal);
  }
}

template <class Real>
void to_points_by_table(const CellWork<Real>& work, const Real* nodal, Real* at_points) {
  multiply_table<vector_width<Real>>(work.values, (work.dimension + 1) * work.points, work.nodes, nodal, at_points);
}

template <class Real>
void to_nodes_by_table(const CellWork<Real>& work, Real* at_points, Real* nodal) {
  multiply_table<vector_width<Real>>(work.derivatives, work.nodes, (work.dimension + 1) * work.points, at_points,
                                     nodal);
}

// The terms are those of the metric and perhaps the mass, times the point's weight.
template <int dimension, class Real>
void diffuse(std::ptrdiff_t size, int count, const Real* terms, Real* at_points) {
  const Tag<Real> d;
  for (Real* point = at_points; point < at_points + size; point += vector_width<Real>, terms += count * width) {
    const Line<dimension + 1, Real> u = load_line<dimension + 1>(point, size);
    // The next cell's terms arrive while this one's sums are taken.
    for (int m = 0; m < count; ++m) __builtin_prefetch(terms + (size / vector_width<Real> * count + m) * width, 0, 2);
    for (int a = 0; a < dimension; ++a) {
      auto flux = hn::Zero(d);
      for (int b = 0; b < dimension; ++b) flux = hn::MulAdd(hn::Load(d, terms + term_of(a, b) * width), u[b], flux);
      hn::Store(flux, d, point + a * size);
    }
    const auto mass = count > term_count(dimension) ? hn::Load(d, terms + term_count(dimension) * width) : hn::Zero(d);
    hn::Store(hn::Mul(mass, u[dimension]), d, point + dimension * size);
  }
}

// The terms are J⁻¹ times the root of the point's weight·|det J|·μ, and then λ/μ.
template <int dimension, class Real>
void deform(std::ptrdiff_t size, int count, const Real* terms, Real* at_points) {
  const Tag<Real> d;
  constexpr int n = dimension * dimension;
  const std::ptrdiff_t component = (dimension + 1) * size;
  for (Real* point = at_points; point < at_points + size; point += vector_width<Real>, terms += count * width) {
    const auto inverse = [&](int a, int k) HWY_ATTR { return hn::Load(d, terms + (a * dimension + k) * width); };
    Line<n, Real> gradient = zeros<n, Real>();
    for (int e = 0; e < n; ++e) {
      for (int a = 0; a < dimension; ++a) {
        const auto slope = hn::Load(d, point + e / dimension * component + a * size);
        gradient[e] = hn::MulAdd(slope, inverse(a, e % dimension), gradient[e]);
      }
    }
    auto pressure = hn::Zero(d);
    for (int e = 0; e < n; e += dimension + 1)
      pressure = hn::MulAdd(hn::Load(d, terms + n * width), gradient[e], pressure);
    for (int e = 0; e < n; ++e) {
      const int i = e / dimension;
      const int a = e % dimension;
      auto flux = hn::Mul(pressure, inverse(a, i));
      for (int k = 0; k < dimension; ++k) {
        flux = hn::MulAdd(hn::Add(gradient[i * dimension + k], gradient[k * dimension + i]), inverse(a, k), flux);
      }
      hn::Store(flux, d, point + i * component + a * size);
    }
    for (int i = 0; i < dimension; ++i) hn::Store(hn::Zero(d), d, point + i * component + dimension * size);
  }
}

// The terms are a square matrix on [component][derivative along each axis, then value].
template <int dimension, class Real>
void couple(std::ptrdiff_t size, int count, const Real* terms, Real* at_points) {
  const Tag<Real> d;
  int n = dimension + 1;
  while (n * n < count) n += dimension + 1;
  Line<3 * (dimension + 1), Real> u = zeros<3 * (dimension + 1), Real>();
  for (Real* point = at_points; point < at_points + size; point += vector_width<Real>) {
    for (int j = 0; j < n; ++j) u[j] = hn::Load(d, point + j * size);
    for (int i = 0; i < n; ++i) {
      auto sum = hn::Zero(d);
      for (int j = 0; j < n; ++j, terms += width) sum = hn::MulAdd(hn::Load(d, terms), u[j], sum);
      hn::Store(sum, d, point + i * size);
    }
  }
}

template <class Real>
void points(const Lattice& lattice, const KernelData<Real>& data, Real* in, Real* out) {
  const Tag<Real> d;
  const Element& element = lattice.element();
  const PointTables& tables = point_tables(element);
  const LineTables& line = line_tables(element.degree());
  const int method = is_tensor_product(element) ? element.degree() : 0;
  const CellWork<Real> work{element.dimension(), element.node_count(), tables.point_count,
                            (method > 0 ? line.values : tables.forward).template as<Real>(),
                            (method > 0 ? line.derivatives : tables.backward).template as<Real>()};
  const auto to_points = std::array{to_points_by_table<Real>, to_points_by_axes<2, Real>, to_points_by_axes<3, Real>,
                                    to_points_by_axes<4, Real>, to_points_by_axes<5, Real>}[method];
  const auto to_nodes = std::array{to_nodes_by_table<Real>, to_nodes_by_axes<2, Real>, to_nodes_by_axes<3, Real>,
                                   to_nodes_by_axes<4, Real>, to_nodes_by_axes<5, Real>}[method];
  const auto physics = std::array{diffuse<2, Real>, diffuse<3, Real>, deform<2, Real>,
                                  deform<3, Real>,  couple<2, Real>,  couple<3, Real>}[2 * static_cast<int>(data.law) +
                                                                                       work.dimension - 2];

  const std::ptrdiff_t size = work.points * vector_width<Real>;
  const std::ptrdiff_t component = (work.dimension + 1) * size;
  const std::ptrdiff_t plane = lattice.node_count() * width;
  const std::ptrdiff_t cell_stride = data.same_in_all_cells ? 0 : work.points * data.terms * width;
  static const Scratch scratch;
  Real* at_points = scratch.get<Real>(data.components * component + work.nodes * width);
  Real* nodal = at_points + data.components * component;
  std::fill_n(out, data.components * plane, Real{0});
  for (int cell = 0; cell < lattice.cell_count(); ++cell) {
    const std::span<const int> nodes = lattice.cell_nodes(cell);
    for (std::ptrdiff_t lane = 0; lane < width; lane += vector_width<Real>) {
      for (int c = 0; c < data.components; ++c) {
        for (std::ptrdiff_t i = 0; i < work.nodes; ++i) {
          hn::Store(hn::Load(d, in + c * plane + nodes[i] * width + lane), d, nodal + i * vector_width<Real>);
        }
        to_points(work, nodal, at_points + c * component);
      }
      physics(size, data.terms, data.values + cell * cell_stride + lane, at_points);
      for (int c = 0; c < data.components; ++c) {
        to_nodes(work, at_points + c * component, nodal);
        for (std::ptrdiff_t i = 0; i < work.nodes; ++i) {
          add_to(out + c * plane + nodes[i] * width + lane, hn::Load(d, nodal + i * vector_width<Real>));
        }
      }
    }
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

}  // namespace hangfem
#endif
