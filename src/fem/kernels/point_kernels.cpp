#include <algorithm>

#include "base/vector_targets.h"
#include "fem/kernels/geometry_kernels.h"
#include "fem/kernels/passage_kernels.h"
#include "fem/kernels/stiffness_kernels.h"
#include "fem/kernels/stiffness_tables.h"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fem/kernels/point_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "fem/kernels/laws_inl.h"

HWY_BEFORE_NAMESPACE();
namespace hangfem::HWY_NAMESPACE {
namespace {

// The terms at the points of one cell, for one vector of lanes.
template <class Real>
struct CellTerms : Terms<Real> {
  int count = 0;
  std::ptrdiff_t step = 0;   // between points
  std::ptrdiff_t ahead = 0;  // to the next cell's, if they are stored and no passage asks for them

  HWY_INLINE void to_next_point() {
    for (int m = 0; m < count && ahead > 0; ++m) __builtin_prefetch(this->values + m * width + ahead, 0, 2);
    this->values += step;
  }
};

// The terms are those of the metric and perhaps the mass, times the point's weight.
template <int dimension, class Real>
void diffuse(std::ptrdiff_t size, CellTerms<Real> terms, Real* at_points) {
  const Tag<Real> d;
  for (Real* point = at_points; point < at_points + size; point += vector_width<Real>, terms.to_next_point()) {
    const Line<dimension, Real> fluxes = diffusive_fluxes<dimension, Real>(terms, load_line<dimension>(point, size));
    HWY_UNROLL(3)
    for (int a = 0; a < dimension; ++a) hn::Store(fluxes[a], d, point + a * size);
    Real* value = point + dimension * size;
    if (terms.count > term_count(dimension))
      hn::Store(hn::Mul(terms[term_count(dimension)], hn::Load(d, value)), d, value);
  }
}

// Around an axis, one more term is the root of the weight·|det J|·μ over the radius, which gives the hoop strain.
template <int dimension, bool has_hoop, class Real>
void deform(std::ptrdiff_t size, CellTerms<Real> terms, Real* at_points) {
  const Tag<Real> d;
  constexpr int n = dimension * dimension;
  const std::ptrdiff_t component = (dimension + 1) * size;
  for (Real* point = at_points; point < at_points + size; point += vector_width<Real>, terms.to_next_point()) {
    const auto entry = [&](int e) { return point + e / dimension * component + e % dimension * size; };
    Line<n, Real> slopes = zeros<n, Real>();
    HWY_UNROLL(9)
    for (int e = 0; e < n; ++e) slopes[e] = hn::Load(d, entry(e));
    Real* radial = point + dimension * size;
    const Vector<Real> hoop = has_hoop ? hn::Mul(terms[n + 1], hn::Load(d, radial)) : hn::Zero(d);
    Vector<Real> dilatation = hoop;
    const Line<n, Real> fluxes = elastic_fluxes<dimension, Real>(terms, slopes, dilatation);
    HWY_UNROLL(9)
    for (int e = 0; e < n; ++e) hn::Store(fluxes[e], d, entry(e));
    if constexpr (has_hoop) {
      hn::Store(hn::Mul(terms[n + 1], hn::MulAdd(terms[n], dilatation, hn::Add(hoop, hoop))), d, radial);
      hn::Store(hn::Zero(d), d, radial + component);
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
  for (Real* point = at_points; point < at_points + size; point += vector_width<Real>, terms.to_next_point()) {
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
  if (data.layout == Layout::points) return {{data.values + cell * size}, data.terms, step, size};
  if (data.layout != Layout::mapped && data.layout != Layout::scaled)
    return {{data.values}, data.terms, data.layout == Layout::affine ? 0 : step};
  static const Scratch scratch;
  Real* formed = scratch.get<Real>(size);
  geometry_kernels<Real>().formed_terms(lattice, cell, data, tables.rule, formed);
  return {{formed}, data.terms, step};
}

template <class Real>
void points(const Lattice& lattice, const KernelData<Real>& data, Real* in, Real* out) {
  const Element& element = lattice.element();
  const int dimension = element.dimension();
  const int slots = point_slots(data.law, data.terms, dimension);
  const bool by_axes = is_tensor_product(element) && data.layout != Layout::affine;
  const auto [to_points, to_nodes] = passage_kernels<Real>().choose(element, by_axes, slots, data.components);
  const auto physics = std::array{
      diffuse<2, Real>,       diffuse<3, Real>, slots > 2 ? deform<2, true, Real> : deform<2, false, Real>,
      deform<3, false, Real>, couple<2, Real>,  couple<3, Real>}[2 * static_cast<int>(data.law) + dimension - 2];
  CellWork<Real> work{vector_width<Real>,
                      dimension,
                      data.components,
                      slots,
                      lattice.node_count() * width,
                      {},
                      &kernel_tables(lattice, data.layout, slots, std::is_same_v<Real, float>),
                      by_axes ? &line_tables(element.degree()) : nullptr};
  static const Scratch scratch;
  work.at_points = scratch.get<Real>(data.components * work.component());
  const std::ptrdiff_t pace =
      work.size() * data.terms / (Stream<Real>::slabs(dimension, element.degree()) * data.components);
  std::fill_n(out, data.components * work.plane, Real{0});
  for (const auto& [first, count] : lattice.translates()) {
    for (int cell = first; cell < first + count; ++cell) {
      work.nodes = lattice.cell_nodes(cell);
      CellTerms<Real> terms = terms_of(lattice, cell, data, *work.tables);
      if (by_axes && terms.ahead > 0) work.upcoming = {terms.values + std::exchange(terms.ahead, 0), pace};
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
  const int without_values = law == Law::diffusion ? term_count(dimension) : all_terms(dimension);
  return dimension + (law == Law::general || terms > without_values ? 1 : 0);
}

const PointTables& kernel_tables(const Lattice& lattice, Layout layout, int slots, bool is_single) {
  const Element& element = lattice.element();
  if (layout == Layout::affine) return affine_tables(lattice).front();
  return layout == Layout::mapped && is_single && slots == element.dimension() ? gradient_tables(element)
                                                                               : point_tables(element);
}

}  // namespace hangfem
#endif
