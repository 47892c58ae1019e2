#pragma once

#include <optional>
#include <vector>

#include "fem/operator/physics.h"

namespace hangfem {

struct CellSamples;

/// m ∂u/∂t − ∇·(a∇u) + cu = f, where a may be a symmetric tensor, and all data may depend on u. What it derives is the
/// heat flux.
class Diffusion : public Physics {
 public:
  /// With c = f = 0, and no conditions.
  explicit Diffusion(CellFormula a);
  /// Throws an InputError.
  static Diffusion from_options(const CoarseMesh& mesh);
  /// Whether that will be nonlinear, which is known before the mesh is.
  static bool options_depend_on_u();

  void terms(const Site& site, const PointState& u, PointTerms& terms) const override;
  void linearise(const Site& site, const PointState& u, PointJacobian& jacobian) const override;
  [[nodiscard]] Material material(const Cell& cell, const Vec3& position) const override;
  bool materials(const Batch& batch, int cell, const Positions& positions, Materials& result) const override;
  [[nodiscard]] bool has_timed_terms() const override;
  [[nodiscard]] bool is_constant_in(int tree) const override;
  [[nodiscard]] DerivedValues derived(const Nodes& nodes, std::span<const double> u, int count) const override;
  [[nodiscard]] NamedValues derived_at(const Nodes& nodes, std::span<const double> u,
                                       const Place& place) const override;

 private:
  /// a, as Formula::tried gives it. If it is `checked`, a value of u is no excuse.
  [[nodiscard]] Frame conductivity(const Site& site, double u, bool checked = false) const;
  [[nodiscard]] Frame conductivity_slope(const Site& site, double u) const;
  void heat_fluxes(const CellSamples& samples, double* fluxes, double* keys) const;

  std::vector<CellFormula> tensor_;    // xx, yy, zz, xy, yz, xz; or empty
  std::optional<CellFormula> source_;  // if it depends on u, and so is among the terms
};

}  // namespace hangfem
