// The laws that have kernels of their own, at one point. Each takes the derivatives along a cell's axes,
// [component][axis], to the fluxes through them. Highway includes this once for each instruction set.
#if defined(HANGFEM_LAWS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HANGFEM_LAWS_INL
#undef HANGFEM_LAWS_INL
#else
#define HANGFEM_LAWS_INL
#endif

#include "fem/kernels/lanes_inl.h"
#include "fem/kernels/stiffness_tables.h"

HWY_BEFORE_NAMESPACE();
namespace hangfem::HWY_NAMESPACE {

/// Those of one point, for one vector of lanes.
template <class Real>
struct Terms {
  const Real* values = nullptr;

  [[nodiscard]] HWY_INLINE Vector<Real> operator[](int m) const { return hn::Load(Tag<Real>(), values + m * width); }
};

/// The terms are those of the metric.
template <int dimension, class Real>
HWY_INLINE Line<dimension, Real> diffusive_fluxes(Terms<Real> terms, const Line<dimension, Real>& slopes) {
  constexpr int count = term_count(dimension);
  Line<count, Real> metric = zeros<count, Real>();
  HWY_UNROLL(6)
  for (int m = 0; m < count; ++m) metric[m] = terms[m];
  Line<dimension, Real> fluxes = zeros<dimension, Real>();
  HWY_UNROLL(9)
  for (int e = 0; e < dimension * dimension; ++e) {
    const auto [b, a] = std::array{e / dimension, e % dimension};
    const Vector<Real> term = metric[term_of(a, b)];
    fluxes[a] = b == 0 ? hn::Mul(term, slopes[b]) : hn::MulAdd(term, slopes[b], fluxes[a]);
  }
  return fluxes;
}

/// The terms are J⁻¹ times the root of |det J|·μ, and then λ/μ. `dilatation` comes as the strain out of the plane, in
/// the same scale, and leaves as the whole trace.
template <int dimension, class Real>
HWY_INLINE Line<dimension * dimension, Real> elastic_fluxes(Terms<Real> terms,
                                                            const Line<dimension * dimension, Real>& slopes,
                                                            Vector<Real>& dilatation) {
  constexpr int n = dimension * dimension;
  Line<n, Real> inverse = zeros<n, Real>();
  Line<n, Real> stress = zeros<n, Real>();  // its upper triangle
  HWY_UNROLL(9)
  for (int e = 0; e < n; ++e) inverse[e] = terms[e];
  const auto upper = [](int i, int k) { return std::min(i, k) * dimension + std::max(i, k); };
  HWY_UNROLL(27)
  for (int e = 0; e < n * dimension; ++e) {
    const auto [i, a, k] = std::array{e / n, e / dimension % dimension, e % dimension};
    stress[upper(i, k)] = hn::MulAdd(slopes[i * dimension + a], inverse[a * dimension + k], stress[upper(i, k)]);
  }
  HWY_UNROLL(3)
  for (int e = 0; e < n; e += dimension + 1) dilatation = hn::Add(dilatation, stress[e]);
  const Vector<Real> pressure = hn::Mul(terms[n], dilatation);
  HWY_UNROLL(3)
  for (int e = 0; e < n; e += dimension + 1) stress[e] = hn::MulAdd(hn::Set(Tag<Real>(), 2), stress[e], pressure);
  Line<n, Real> fluxes = zeros<n, Real>();
  HWY_UNROLL(27)
  for (int e = 0; e < n * dimension; ++e) {
    const auto [i, a, k] = std::array{e / n, e / dimension % dimension, e % dimension};
    Vector<Real>& flux = fluxes[i * dimension + a];
    flux = k == 0 ? hn::Mul(stress[upper(i, k)], inverse[a * dimension + k])
                  : hn::MulAdd(stress[upper(i, k)], inverse[a * dimension + k], flux);
  }
  return fluxes;
}

}  // namespace hangfem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
