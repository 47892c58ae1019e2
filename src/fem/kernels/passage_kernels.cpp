#include "fem/kernels/passage_kernels.h"

#include <algorithm>

#include "base/vector_targets.h"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fem/kernels/passage_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "fem/kernels/lanes_inl.h"

HWY_BEFORE_NAMESPACE();
namespace hangfem::HWY_NAMESPACE {
namespace {

// One of the `LineTables::halves`. It is symmetric about its centre with that sign, so the sums and the differences of
// opposite values go their own ways, in half the products.
template <int n, int sign, class Real>
class LineMatrix {
 public:
  HWY_INLINE explicit LineMatrix(const Reals& halves) {
    const Real* entries = halves.as<Real>();
    HWY_UNROLL(15)
    for (int k = 0; k < rows * n; ++k) entries_[k] = hn::Set(Tag<Real>(), entries[k]);
  }

  HWY_INLINE Line<n, Real> operator()(const Line<n, Real>& line) const {
    const Line<n, Real> folded = fold<n, Real>(line);
    const auto product = [&](int i, int first, int end) HWY_ATTR {
      Vector<Real> sum = hn::Mul(entries_[i * n + first], folded[first]);
      HWY_UNROLL(2)
      for (int j = first + 1; j < end; ++j) sum = hn::MulAdd(entries_[i * n + j], folded[j], sum);
      return sum;
    };
    Line<n, Real> result = line;
    HWY_UNROLL(3)
    for (int i = 0; i < rows; ++i) {
      const Vector<Real> even = product(i, 0, rows);
      const Vector<Real> odd = product(i, rows, n);
      result[n - 1 - i] = sign > 0 ? hn::Sub(even, odd) : hn::Sub(odd, even);
      result[i] = 2 * i + 1 < n ? hn::Add(even, odd) : sign > 0 ? even : odd;
    }
    return result;
  }

  // Along x or y of a plane, x fastest.
  template <int axis>
  [[nodiscard]] HWY_INLINE Line<n * n, Real> along(const Line<n * n, Real>& plane) const {
    Line<n * n, Real> result = zeros<n * n, Real>();
    HWY_UNROLL(5)
    for (int l = 0; l < n; ++l) {
      const auto place = [l](int i) { return axis == 0 ? l * n + i : i * n + l; };
      const Line<n, Real> line = (*this)(line_of<n, Real>([&](int i) HWY_ATTR { return plane[place(i)]; }));
      HWY_UNROLL(5)
      for (int i = 0; i < n; ++i) result[place(i)] = line[i];
    }
    return result;
  }

 private:
  static constexpr int rows = (n + 1) / 2;

  Line<rows * n, Real> entries_ = zeros<rows * n, Real>();
};

// The entries of one component at the points, as [derivative along each axis, then value][z][y][x]. A plane stays in
// the registers for all its passes, so only the columns along z go through memory.
template <int n, int dimension, class Real>
struct Cube {
  static constexpr int planes = dimension == 3 ? n : 1;
  static constexpr std::ptrdiff_t step = vector_width<Real>;
  static constexpr std::ptrdiff_t area = step * n * n;

  Real* entries = nullptr;

  [[nodiscard]] HWY_INLINE Real* plane(int slot, int z) const { return entries + (slot * planes + z) * area; }
  [[nodiscard]] HWY_INLINE Real* column(int slot, int i) const { return plane(slot, 0) + i * step; }

  template <class Work>
  HWY_INLINE static void for_each_column(Stream<Real>& upcoming, const Work& work) {
    for (int y = 0; y < n && dimension == 3; ++y) {
      upcoming.advance();
      HWY_UNROLL(5)
      for (int x = 0; x < n; ++x) work(y * n + x);
    }
  }
};

template <int n, int dimension, class Real>
void to_points_by_axes(const CellWork<Real>& work, const Real* in) {
  constexpr std::ptrdiff_t step = Cube<n, dimension, Real>::step;
  constexpr std::ptrdiff_t area = Cube<n, dimension, Real>::area;
  const LineMatrix<n, 1, Real> values(work.line->halves[0]);
  const LineMatrix<n, -1, Real> slopes(work.line->halves[1]);
  const int* nodes = work.nodes.data();
  Stream<Real> upcoming = work.upcoming;
  for (int c = 0; c < work.components; ++c, in += work.plane) {
    const Cube<n, dimension, Real> cube{work.at_points + c * work.component()};
    const auto node = [&](int i) HWY_ATTR { return hn::Load(Tag<Real>(), in + nodes[i] * width); };
    cube.for_each_column(upcoming, [&](int i) HWY_ATTR {
      const Line<n, Real> line = line_of<n, Real>([&](int z) HWY_ATTR { return node(z * n * n + i); });
      store_line<n>(values(line), cube.column(3, i), area);
    });
    for (int z = 0; z < cube.planes; ++z) {
      upcoming.advance();
      const auto entry = [&](int i) HWY_ATTR {
        return dimension == 3 ? hn::Load(Tag<Real>(), cube.plane(3, z) + i * step) : node(i);
      };
      const Line<n * n, Real> plane = values.template along<1>(values.template along<0>(line_of<n * n, Real>(entry)));
      store_line<n * n>(plane, cube.plane(dimension, z), step);
      store_line<n * n>(slopes.template along<0>(plane), cube.plane(0, z), step);
      store_line<n * n>(slopes.template along<1>(plane), cube.plane(1, z), step);
    }
    cube.for_each_column(upcoming, [&](int i) HWY_ATTR {
      store_line<n>(slopes(load_line<n>(cube.column(3, i), area)), cube.column(2, i), area);
    });
  }
  work.upcoming = upcoming;
}

template <int n, int dimension, bool has_values, class Real>
void to_nodes_by_axes(const CellWork<Real>& work, Real* out) {
  constexpr std::ptrdiff_t step = Cube<n, dimension, Real>::step;
  constexpr std::ptrdiff_t area = Cube<n, dimension, Real>::area;
  const LineMatrix<n, 1, Real> values(work.line->halves[2]);
  const LineMatrix<n, -1, Real> slopes(work.line->halves[3]);
  const int* nodes = work.nodes.data();
  Stream<Real> upcoming = work.upcoming;
  for (int c = 0; c < work.components; ++c, out += work.plane) {
    const Cube<n, dimension, Real> cube{work.at_points + c * work.component()};
    cube.for_each_column(upcoming, [&](int i) HWY_ATTR {
      store_line<n>(slopes(load_line<n>(cube.column(2, i), area)), cube.column(2, i), area);
    });
    for (int z = 0; z < cube.planes; ++z) {
      upcoming.advance();
      const auto slot = [&](int a) HWY_ATTR { return load_line<n * n>(cube.plane(a, z), step); };
      Line<n * n, Real> plane = slopes.template along<0>(slot(0));
      plane = sum_of<n * n, Real>(plane, slopes.template along<1>(slot(1)));
      if (dimension == 3 || has_values) plane = sum_of<n * n, Real>(plane, slot(2));
      if (dimension == 3 && has_values) plane = sum_of<n * n, Real>(plane, slot(3));
      plane = values.template along<0>(values.template along<1>(plane));
      if (dimension == 3) store_line<n * n>(plane, cube.plane(3, z), step);
      HWY_UNROLL(25)
      for (int i = 0; i < (dimension == 3 ? 0 : n * n); ++i) add_to(out + nodes[i] * width, plane[i]);
    }
    cube.for_each_column(upcoming, [&](int i) HWY_ATTR {
      const Line<n, Real> line = values(load_line<n>(cube.column(3, i), area));
      HWY_UNROLL(5)
      for (int z = 0; z < n; ++z) add_to(out + nodes[z * n * n + i] * width, line[z]);
    });
  }
  work.upcoming = upcoming;
}

template <int n, int dimension, class Real>
Passage<Real> along_axes(int slots) {
  return {to_points_by_axes<n, dimension>, slots == dimension ? to_nodes_by_axes<n, dimension, false, Real>
                                                              : to_nodes_by_axes<n, dimension, true, Real>};
}

// The components share each entry of the table, which is read from its transpose so that rows are adjacent.
template <int components, class Real>
void to_points_by_table(const CellWork<Real>& work, const Real* in) {
  const std::ptrdiff_t points = work.tables->point_count;
  const std::ptrdiff_t skipped = work.slots == 1 ? work.dimension * points : 0;
  const Table<Real> table{work.tables->backward.template as<Real>() + skipped, work.slots * points,
                          std::ssize(work.nodes), 1, (work.dimension + 1) * points};
  multiply_table<components>(
      table,
      [in, nodes = work.nodes.data(), plane = work.plane](std::ptrdiff_t j, int c)
          HWY_ATTR { return hn::Load(Tag<Real>(), in + c * plane + nodes[j] * width); },
      [to = work.at_points + skipped * vector_width<Real>, step = work.component()](std::ptrdiff_t i, int c,
                                                                                    Vector<Real> sum)
          HWY_ATTR { hn::Store(sum, Tag<Real>(), to + c * step + i * vector_width<Real>); });
}

template <int components, class Real>
void to_nodes_by_table(const CellWork<Real>& work, Real* out) {
  const std::ptrdiff_t n = std::ssize(work.nodes);
  const std::ptrdiff_t skipped = work.slots == 1 ? work.dimension * work.tables->point_count : 0;
  const Table<Real> table{work.tables->forward.template as<Real>() + skipped * n, n,
                          work.slots * work.tables->point_count, 1, n};
  multiply_table<components>(
      table,
      [from = work.at_points + skipped * vector_width<Real>, step = work.component()](std::ptrdiff_t j, int c)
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

// The gradient by the vertices, and the value by the table.
template <int dimension, int components, class Real>
Passage<Real> with_values() {
  return {[](const CellWork<Real>& work, const Real* in) HWY_ATTR {
            to_points_by_vertices<dimension>(work, in);
            to_points_by_table<components>(work.of_values(), in);
          },
          [](const CellWork<Real>& work, Real* out) HWY_ATTR {
            to_nodes_by_vertices<dimension>(work, out);
            to_nodes_by_table<components>(work.of_values(), out);
          }};
}

template <int dimension, class Real>
Passage<Real> passage_for(const Element& element, bool by_axes, int slots, int components) {
  using Choice = Passage<Real>;
  if (by_axes) {
    return std::array{along_axes<2, dimension, Real>, along_axes<3, dimension, Real>, along_axes<4, dimension, Real>,
                      along_axes<5, dimension, Real>}[element.degree() - 1](slots);
  }
  if (is_quadratic_simplex(element) && slots == dimension)
    return {to_points_by_vertices<dimension>, to_nodes_by_vertices<dimension>};
  if (is_quadratic_simplex(element) && slots > dimension && components == dimension)
    return with_values<dimension, dimension, Real>();
  return std::array{Choice{to_points_by_table<1>, to_nodes_by_table<1>},
                    Choice{to_points_by_table<2>, to_nodes_by_table<2>},
                    Choice{to_points_by_table<3>, to_nodes_by_table<3>}}[components - 1];
}

template <class Real>
Passage<Real> choose(const Element& element, bool by_axes, int slots, int components) {
  return (element.dimension() == 3 ? passage_for<3, Real> : passage_for<2, Real>)(element, by_axes, slots, components);
}

template <class Real>
constexpr PassageKernels<Real> kernels{choose<Real>};

std::tuple<const PassageKernels<float>&, const PassageKernels<double>&> both_precisions() {
  return {kernels<float>, kernels<double>};
}

}  // namespace
}  // namespace hangfem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
#include "fem/kernels/kernel_dispatch.h"

namespace hangfem {
HANGFEM_DISPATCH(PassageKernels, passage_kernels);
}  // namespace hangfem
#endif
