#include "fem/kernels/geometry_kernels.h"

#include <cmath>

#include "base/vector_targets.h"
#include "fem/kernels/stiffness_tables.h"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fem/kernels/geometry_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "fem/kernels/lanes_inl.h"

HWY_BEFORE_NAMESPACE();
namespace hangfem::HWY_NAMESPACE {
namespace {

// Three vectors in space, [vector][coordinate].
template <class Real>
using Matrix = Line<9, Real>;

template <class Real>
HWY_INLINE Vector<Real> dot(const Matrix<Real>& a, int i, const Matrix<Real>& b, int j) {
  return hn::MulAdd(a[3 * i], b[3 * j], hn::MulAdd(a[3 * i + 1], b[3 * j + 1], hn::Mul(a[3 * i + 2], b[3 * j + 2])));
}

// The rows of det J · J⁻¹, from the columns of J.
template <class Real>
HWY_INLINE Matrix<Real> adjugate(const Matrix<Real>& j) {
  Matrix<Real> rows = zeros<9, Real>();
  HWY_UNROLL(9)
  for (int e = 0; e < 9; ++e) {
    const auto at = [&](int axis, int coordinate) HWY_ATTR { return j[(e / 3 + axis) % 3 * 3 + (e + coordinate) % 3]; };
    rows[e] = hn::NegMulAdd(at(1, 2), at(2, 1), hn::Mul(at(1, 1), at(2, 2)));
  }
  return rows;
}

template <int dimension>
HWY_INLINE Matrix<double> load_jacobian(const Jacobians& all, std::size_t point, std::ptrdiff_t lane) {
  const Tag<double> d;
  const double* first = all.entries + point * all.point_step + lane;
  Matrix<double> j = zeros<9, double>();
  HWY_UNROLL(9)
  for (int e = 0; e < 3 * dimension; ++e)
    j[e] = hn::Load(d, first + e / 3 * all.axis_step + e % 3 * all.coordinate_step);
  if (dimension == 3) return j;
  const Matrix<double> normals = adjugate<double>(j);
  const auto length = hn::Sqrt(dot<double>(normals, 2, normals, 2));
  for (int e = 6; e < 9; ++e) j[e] = hn::Div(normals[e], length);
  return j;
}

// The point kernels say what the terms of each law are.
template <int dimension, class Real>
HWY_INLINE void write_terms(Law law, int count, const Matrix<Real>& jacobian, Vector<Real> weight,
                            Vector<Real> stiffness, Vector<Real> second, Real* terms) {
  const Tag<Real> d;
  const Matrix<Real> rows = adjugate<Real>(jacobian);
  const Vector<Real> volume = hn::Abs(dot<Real>(jacobian, 0, rows, 0));
  const Vector<Real> scale = hn::Div(hn::Mul(weight, stiffness), volume);
  if (law == Law::elasticity) {
    const Vector<Real> root = hn::Sqrt(scale);
    HWY_UNROLL(9)
    for (int m = 0; m < dimension * dimension; ++m)
      hn::Store(hn::Mul(root, rows[m / dimension * 3 + m % dimension]), d, terms + m * width);
    return hn::Store(second, d, terms + dimension * dimension * width);
  }
  HWY_UNROLL(9)
  for (int e = 0; e < 3 * dimension; ++e) {
    if (e % 3 <= e / 3)
      hn::Store(hn::Mul(scale, dot<Real>(rows, e % 3, rows, e / 3)), d, terms + term_of(e % 3, e / 3) * width);
  }
  if (count > term_count(dimension))
    hn::Store(hn::Mul(weight, hn::Mul(volume, second)), d, terms + term_count(dimension) * width);
}

void invert(const Jacobians& jacobians, std::size_t count, double* frames) {
  const Tag<double> d;
  for (std::size_t q = 0; q < count; ++q, frames += 10 * width) {
    for (std::ptrdiff_t lane = 0; lane < width; lane += vector_width<double>) {
      const Matrix<double> j =
          jacobians.dimension == 3 ? load_jacobian<3>(jacobians, q, lane) : load_jacobian<2>(jacobians, q, lane);
      const Matrix<double> rows = adjugate<double>(j);
      const auto determinant = dot<double>(j, 0, rows, 0);
      const auto scale = hn::Div(hn::Set(d, 1), determinant);
      HWY_UNROLL(9)
      for (int e = 0; e < 9; ++e) hn::Store(hn::Mul(scale, rows[e]), d, frames + e * width + lane);
      hn::Store(hn::Abs(determinant), d, frames + 9 * width + lane);
    }
  }
}

template <int dimension>
void terms_in(const Jacobians& jacobians, const MaterialPoints& materials, std::span<const QuadraturePoint> rule,
              double* terms) {
  const Tag<double> d;
  for (std::size_t q = 0; q < rule.size(); ++q, terms += materials.terms * width) {
    for (std::ptrdiff_t lane = 0; lane < width; lane += vector_width<double>) {
      const std::size_t i = q * materials.point_step + lane;
      write_terms<dimension>(materials.law, materials.terms, load_jacobian<dimension>(jacobians, q, lane),
                             hn::Set(d, rule[q].weight), hn::Load(d, materials.stiffness + i),
                             hn::Load(d, materials.second + i), terms + lane);
    }
  }
}

void terms(const Jacobians& jacobians, const MaterialPoints& materials, std::span<const QuadraturePoint> rule,
           double* terms) {
  (jacobians.dimension == 3 ? terms_in<3> : terms_in<2>)(jacobians, materials, rule, terms);
}

template <class Real>
void mapped_terms(const Cell& cell, const KernelData<Real>& data, std::span<const QuadraturePoint> rule, Real* terms) {
  const Tag<Real> d;
  const Law law = data.law;
  const int count = data.terms;
  for (std::ptrdiff_t lane = 0; lane < width; lane += vector_width<Real>) {
    const auto value = [&](int m) HWY_ATTR { return hn::Load(d, data.values + m * width + lane); };
    // The same polynomial for the cell's own corner and axes.
    std::array<Matrix<Real>, 4> own{zeros<9, Real>(), zeros<9, Real>(), zeros<9, Real>(), zeros<9, Real>()};
    HWY_UNROLL(9)
    for (int e = 0; e < 9; ++e) {
      const int entry = 3 * cell.axes[e / 3] + e % 3;
      own[0][e] = value(entry);
      HWY_UNROLL(3)
      for (int b = 0; b < 3; ++b) {
        own[1 + b][e] = value(9 + 9 * cell.axes[b] + entry);
        own[0][e] = hn::MulAdd(hn::Set(d, static_cast<Real>(cell.corner[cell.axes[b]])), own[1 + b][e], own[0][e]);
      }
    }
    Real* next = terms + lane;
    for (const auto& [xi, weight] : rule) {
      Matrix<Real> jacobian = own[0];
      HWY_UNROLL(27)
      for (int k = 0; k < 27; ++k)
        jacobian[k % 9] = hn::MulAdd(hn::Set(d, static_cast<Real>(xi[k / 9])), own[1 + k / 9][k % 9], jacobian[k % 9]);
      write_terms<3>(law, count, jacobian, hn::Set(d, static_cast<Real>(weight)), value(36), value(37), next);
      next += count * width;
    }
  }
}

template <class Real>
void scaled_terms(int cell, const KernelData<Real>& data, std::ptrdiff_t points, Real* terms) {
  const Tag<Real> d;
  const std::ptrdiff_t count = data.terms;
  const Real* metric = data.values;
  const Real* scales = metric + (count + cell * points) * width;
  for (std::ptrdiff_t i = 0; i < points * width; i += vector_width<Real>) {
    __builtin_prefetch(scales + i + 4096 / sizeof(Real), 0, 2);
    const Vector<Real> scale = hn::Load(d, scales + i);
    for (std::ptrdiff_t m = 0; m < count; ++m) {
      hn::Store(hn::Mul(scale, hn::Load(d, metric + m * width + i % width)), d,
                terms + (i / width * count + m) * width + i % width);
    }
  }
}

template <class Real>
void formed_terms(const Lattice& lattice, int cell, const KernelData<Real>& data, std::span<const QuadraturePoint> rule,
                  Real* terms) {
  data.layout == Layout::mapped ? mapped_terms(lattice.cell(cell), data, rule, terms)
                                : scaled_terms(cell, data, std::ssize(rule), terms);
}

// The identity fills the third row and column in two dimensions.
template <int dimension>
HWY_INLINE Matrix<double> load_metric(const double* terms, double factor) {
  const Tag<double> d;
  Matrix<double> metric = zeros<9, double>();
  metric[8] = hn::Set(d, 1);
  HWY_UNROLL(9)
  for (int e = 0; e < 9; ++e) {
    if (std::max(e / 3, e % 3) < dimension)
      metric[e] = hn::Mul(hn::Set(d, factor), hn::Load(d, terms + term_of(e / 3, e % 3) * width));
  }
  return metric;
}

// The share is at most the root of the trace of (M⁻¹G − I)², for the mean M and a point's G.
template <int dimension>
double mean_metric_in(std::span<const QuadraturePoint> rule, const double* terms, double* mean) {
  const Tag<double> d;
  constexpr std::ptrdiff_t size = term_count(dimension) * width;
  double volume = 0;
  for (const QuadraturePoint& point : rule) volume += point.weight;
  for (std::ptrdiff_t i = 0; i < size; i += vector_width<double>) {
    Vector<double> sum = hn::Zero(d);
    for (std::ptrdiff_t q = 0; q < std::ssize(rule); ++q) sum = hn::Add(sum, hn::Load(d, terms + q * size + i));
    hn::Store(hn::Mul(sum, hn::Set(d, 1 / volume)), d, mean + i);
  }
  Vector<double> greatest = hn::Zero(d);
  for (std::ptrdiff_t lane = 0; lane < width; lane += vector_width<double>) {
    const Matrix<double> own = load_metric<dimension>(mean + lane, 1);
    Matrix<double> inverse = adjugate<double>(own);
    const Vector<double> scale = hn::Div(hn::Set(d, 1), dot<double>(own, 0, inverse, 0));
    for (Vector<double>& entry : inverse) entry = hn::Mul(entry, scale);
    for (std::ptrdiff_t q = 0; q < std::ssize(rule); ++q) {
      const Matrix<double> metric = load_metric<dimension>(terms + q * size + lane, 1 / rule[q].weight);
      Vector<double> square = hn::Zero(d);
      HWY_UNROLL(9)
      for (int e = 0; e < 9; ++e) {
        const auto [i, j] = std::array{e / 3, e % 3};
        const auto gap = [&](int a, int b) HWY_ATTR {
          return a == b ? hn::Sub(dot<double>(inverse, a, metric, b), hn::Set(d, 1))
                        : dot<double>(inverse, a, metric, b);
        };
        square = hn::MulAdd(gap(i, j), gap(j, i), square);
      }
      greatest = hn::Max(greatest, square);
    }
  }
  return std::sqrt(hn::GetLane(hn::MaxOfLanes(d, greatest)));
}

double mean_metric(int dimension, std::span<const QuadraturePoint> rule, const double* terms, double* mean) {
  return (dimension == 3 ? mean_metric_in<3> : mean_metric_in<2>)(rule, terms, mean);
}

template <class Real>
constexpr GeometryKernels<Real> kernels{invert, terms, formed_terms<Real>, mean_metric};

std::tuple<const GeometryKernels<float>&, const GeometryKernels<double>&> both_precisions() {
  return {kernels<float>, kernels<double>};
}

}  // namespace
}  // namespace hangfem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
#include "fem/kernels/kernel_dispatch.h"

namespace hangfem {
HANGFEM_DISPATCH(GeometryKernels, geometry_kernels);
}  // namespace hangfem
#endif
