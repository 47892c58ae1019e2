#pragma once

#include <array>

#include "fem/operator/physics.h"

namespace hangfem {

struct CellSamples;

/// −∇·σ(u) = f for an isotropic material, with a thermal strain. What it derives is the stress.
class Elasticity : public Physics {
 public:
  /// What holds along z. A solid is as in plane strain, but has a displacement there.
  enum class Model : std::uint8_t { plane_strain, plane_stress, axisymmetric };

  /// With f = 0, and no conditions.
  Elasticity(int dimension, CellFormula young, CellFormula poisson_ratio, Model model = Model::plane_strain);
  /// The `temperature` may add to that of the options. Throws an InputError.
  static Elasticity from_options(const CoarseMesh& mesh,
                                 const std::function<CellFormula(CellFormula)>& temperature = {});

  void terms(const Site& site, const PointState& u, PointTerms& terms) const override;
  [[nodiscard]] double energy_density(const Site& site, const PointState& u, const PointTerms& terms) const override;
  [[nodiscard]] Material material(const Cell& cell, const Vec3& position) const override;
  bool materials(const Batch& batch, int cell, const Positions& positions, Materials& result) const override;
  bool drop_data() override;
  [[nodiscard]] bool is_constant_in(int tree) const override;
  [[nodiscard]] DerivedValues derived(const Nodes& nodes, std::span<const double> u, int count) const override;
  [[nodiscard]] NamedValues derived_at(const Nodes& nodes, std::span<const double> u,
                                       const Place& place) const override;
  void warn_of_doubts(const Nodes& nodes, std::span<const double> u) const override;

 private:
  /// Less the thermal strain, as xx, yy, zz, and twice xy, yz and xz.
  [[nodiscard]] std::array<double, 6> strain(const Site& site, const PointState& u) const;
  void stresses(const CellSamples& samples, double* fluxes, double* keys) const;

  Model model_;
  CellFormula poisson_ratio_;
  bool is_heated_ = false;  // as `has_prestress`, which is too slow to ask at each point
};

}  // namespace hangfem
