#include "physics/elasticity.h"

#include <algorithm>
#include <numeric>

#include "base/error.h"
#include "base/options.h"
#include "mesh/plane.h"
#include "physics/data_reader.h"
#include "physics/fluxes.h"
#include "physics/locking.h"
#include "physics/stress.h"

namespace hangfem {
namespace {

using Model = Elasticity::Model;

constexpr Bounds stable_ratios{-1, 0.5, "above -1 and below 0.5"};

// A Real is a number, or one for each lane.
template <class Real>
using Symmetric = std::array<Real, stress_components>;

template <class Real>
Real shear_modulus(const Real& young, const Real& nu) {
  return young / (2 + 2 * nu);
}

// λ/μ. In plane stress, λ is that which remains when the strain along z is eliminated.
template <class Real>
Real lambda_ratio(Model model, const Real& nu) {
  return 2 * nu / (1 - (model == Model::plane_stress ? 1 : 2) * nu);
}

// The gradient has a row for each component. The strain along z that it lacks is `across`.
template <class Real, class Gradient>
Symmetric<Real> strain_of(Model model, const Gradient& g, const Real& across, const Real& thermal) {
  return {g[0][0] - thermal, g[1][1] - thermal, (model == Model::plane_stress ? 0 : 1) * (g[2][2] + across - thermal),
          g[0][1] + g[1][0], g[1][2] + g[2][1], g[0][2] + g[2][0]};
}

template <class Real>
Symmetric<Real> stress_of(Model model, const Symmetric<Real>& e, const Real& mu, const Real& lambda) {
  const Real spherical = lambda * (e[0] + e[1] + e[2]);
  return {2 * mu * e[0] + spherical,
          2 * mu * e[1] + spherical,
          2 * mu * e[2] + (model == Model::plane_stress ? 0 : 1) * spherical,
          mu * e[3],
          mu * e[4],
          mu * e[5]};
}

// The hoop strain of a unit displacement along the radius.
double hoop_factor(Model model, const Site& site) {
  return model == Model::axisymmetric && site.position[0] > 0 ? 1 / site.position[0] : 0;
}

Model read_model(const CoarseMesh& mesh) {
  if (!options::flag("-plane_stress")) return mesh.is_axisymmetric() ? Model::axisymmetric : Model::plane_strain;
  if (mesh.dimension() == 3) throw InputError("-plane_stress needs a mesh of two dimensions, but this one has three");
  if (mesh.is_axisymmetric()) throw InputError("-plane_stress and -axisymmetric are two different models; give one");
  return Model::plane_stress;
}

}  // namespace

Elasticity::Elasticity(int dimension, CellFormula young, CellFormula poisson_ratio, Model model)
    : model_(model), poisson_ratio_(std::move(poisson_ratio)) {
  law = Law::elasticity;
  is_linear = is_definite = true;
  name = "displacement";
  flux_name = "forces";
  derived_fields = {{"von_mises", {}},
                    {"stress", {}, stress_components, nullptr, {"xx", "yy", "zz", "xy", "yz", "xz"}},
                    {"principal_stresses", {}, 3, nullptr, {"1", "2", "3"}}};
  main_derived = 1;
  modulus_name = "young";
  equations.resize(dimension);
  coefficient = std::move(young);
}

Elasticity Elasticity::from_options(const CoarseMesh& mesh,
                                    const std::function<CellFormula(CellFormula)>& temperature) {
  const int dimension = mesh.dimension();
  const Model model = read_model(mesh);
  const std::string plane = model == Model::plane_stress ? "plane stress" : "plane strain";
  require_xy_plane(mesh, plane);
  DataReader data(mesh, "linear elasticity" + (dimension == 2 && !mesh.is_axisymmetric() ? " in " + plane : ""));
  CellFormula young = data.material("modulus", "-young").front();
  Elasticity result(dimension, std::move(young), data.in_cells("Poisson ratio", "-poisson_ratio", "0.3").front(),
                    model);
  const bool for_modes = options::given("-modes");
  if (for_modes) result.capacity = data.material("density", "-density").front();
  auto& [expansion, rise] =
      result.prestrain = {data.if_given("expansion", "-expansion"), data.if_given("temperature", "-temperature")};
  if (temperature) rise = temperature(rise);
  result.is_heated_ = result.has_prestress();
  const std::vector<CellFormula> forces = data.in_cells("source", "-body_force", "0", dimension);

  data.read_values(result.equations);
  const std::vector<std::vector<FacetFormula>> tractions =
      data.on_faces("-traction", dimension, GroupKind::faces_or_wires);
  for (int c = 0; c < dimension; ++c) {
    result.equations[c].source = forces[c];
    result.equations[c].loads = tractions[c];
  }
  data.read_mechanical(result);
  const bool clamped = data.fix_the_rest(result.equations, "free", for_modes);
  if (mesh.is_axisymmetric()) {
    std::vector<FacetFormula>& radial = result.equations.front().dirichlet;
    radial.insert(radial.begin(), {axis_facets(mesh), Formula("the axis", "0"), axis_vertices(mesh)});
  }

  result.statement = std::move(data).finish();
  if (clamped) {
    result.statement.warnings.emplace_back(
        "no support is given, so the whole boundary is clamped; hold a face with -dirichlet_GROUP, or give "
        "-dirichlet 0 if that is meant, or -dirichlet free");
  }
  if (expansion.is_zero() && !rise.is_zero())
    result.statement.warnings.emplace_back("-temperature strains nothing, since no -expansion is given");
  if (options::given("-temperature_from")) add_option(result.statement, "temperature", "-temperature_from");
  if (for_modes) drop_data_for_modes(result);
  return result;
}

Symmetric<double> Elasticity::strain(const Site& site, const PointState& u) const {
  const auto& [expansion, temperature] = prestrain;
  const Frame gradient{u[0].gradient, u[1].gradient, components() == 3 ? u[2].gradient : Vec3{}};
  const double thermal =
      is_heated_ ? expansion.in(site.cell)(site.position) * temperature.in(site.cell)(site.position) : 0;
  return strain_of(model_, gradient, hoop_factor(model_, site) * u[0].value, thermal);
}

void Elasticity::terms(const Site& site, const PointState& u, PointTerms& terms) const {
  const Material own = material(site.cell, site.position);
  const auto [xx, yy, zz, xy, yz, xz] = stress_of(model_, strain(site, u), own.stiffness, own.lambda);
  const double stiffness = 2 * own.stiffness + std::max(own.lambda, 0.0);
  terms[0] = {{xx, xy, xz}, hoop_factor(model_, site) * zz, stiffness};
  terms[1] = {{xy, yy, yz}, 0, stiffness};
  if (components() == 3) terms[2] = {{xz, yz, zz}, 0, stiffness};
}

double Elasticity::energy_density(const Site& site, const PointState& u, const PointTerms& /*terms*/) const {
  const Material own = material(site.cell, site.position);
  const Symmetric<double> elastic = strain(site, u);
  const Symmetric<double> stress = stress_of(model_, elastic, own.stiffness, own.lambda);
  return std::inner_product(stress.begin(), stress.end(), elastic.begin(), 0.0);
}

Material Elasticity::material(const Cell& cell, const Vec3& position) const {
  const double nu = poisson_ratio_.in(cell).at(position, stable_ratios);
  const double mu = shear_modulus(coefficient.in(cell).at(position, Bounds::positive()), nu);
  return {.stiffness = mu, .lambda = mu * lambda_ratio(model_, nu)};
}

bool Elasticity::materials(const Batch& batch, int cell, const Positions& positions, Materials& result) const {
  coefficient.evaluate(batch, cell, positions, result.stiffness.data(), Bounds::positive());
  poisson_ratio_.evaluate(batch, cell, positions, result.second.data(), stable_ratios);
  for (std::size_t q = 0; q < positions.count / batch_width; ++q) {
    const Lanes nu = at(result.second.data(), q);
    at(result.stiffness.data(), q) = shear_modulus<Lanes>(at(result.stiffness.data(), q), nu);
    at(result.second.data(), q) = lambda_ratio(model_, nu);
  }
  return true;
}

bool Elasticity::drop_data() {
  is_heated_ = false;
  return Physics::drop_data();
}

bool Elasticity::is_constant_in(int tree) const {
  return coefficient.constant_in(tree) && poisson_ratio_.constant_in(tree);
}

void Elasticity::stresses(const CellSamples& samples, double* fluxes, double* keys) const {
  const Batch& batch = *samples.batch;
  const auto& [expansion, temperature] = prestrain;
  const std::size_t count = samples.gradients.size();
  static const Scratch scratch;
  auto* data = scratch.get<double>(4 * samples.positions.count);
  const auto evaluate = [&](std::size_t k, const CellFormula& formula, const Bounds& bounds) {
    formula.evaluate(batch, samples.cell, samples.positions, data + k * samples.positions.count, bounds);
  };
  evaluate(0, coefficient, Bounds::positive());
  evaluate(1, poisson_ratio_, stable_ratios);
  Lanes heated_group = Lanes::Zero();  // The stress jumps with the temperature, too.
  if (is_heated_) {
    evaluate(2, expansion, {});
    evaluate(3, temperature, {});
    for (int lane = 0; lane < batch.lanes(); ++lane)
      heated_group[lane] = temperature.choice_in(batch.roots[lane].tree());
  }
  for (std::size_t q = 0; q < count; ++q, keys += std::ptrdiff_t{FluxLaw::key_size} * batch_width) {
    const Lanes nu = at(data, count + q);
    const auto mu = shear_modulus<Lanes>(at(data, q), nu);
    Lanes thermal = Lanes::Zero();
    Lanes hoop = Lanes::Zero();
    at(keys, 0) = at(data, q);
    at(keys, 1) = 1 + nu;
    if (is_heated_) {
      thermal = at(data, 2 * count + q) * at(data, 3 * count + q);
      at(keys, 2) = at(data, 2 * count + q);
      at(keys, 3) = heated_group;
    }
    if (model_ == Model::axisymmetric) {  // On the axis, u/r has the limit du/dr.
      const Lanes radius = at(samples.positions.coordinates[0], q);
      hoop =
          (radius > 1e-4 * samples.width).select(at(samples.first_component, q) / radius, samples.gradients[q][0][0]);
    }
    const Symmetric<Lanes> stress = stress_of<Lanes>(model_, strain_of(model_, samples.gradients[q], hoop, thermal), mu,
                                                     mu * lambda_ratio(model_, nu));
    for (int c = 0; c < stress_components; ++c) at(fluxes, q * stress_components + c) = stress[c];
  }
}

DerivedValues Elasticity::derived(const Nodes& nodes, std::span<const double> u, int count) const {
  auto [means, moduli] = fluxes_at_nodes(nodes, u, {stress_components, std::bind_front(&Elasticity::stresses, this)});
  DerivedValues result{{}, std::move(means.copies), std::move(moduli)};
  result.fields.push_back(von_mises(means.values));
  if (count > 1) result.fields.push_back(by_component(means.values, stress_components));
  if (count > 2) result.fields.push_back(principal_stresses(means.values));
  return result;
}

NamedValues Elasticity::derived_at(const Nodes& nodes, std::span<const double> u, const Place& place) const {
  const std::vector<double> stress =
      flux_at(nodes, u, {stress_components, std::bind_front(&Elasticity::stresses, this)}, place);
  return {{"stresses", stress}, {"von_mises", von_mises(stress)}};
}

void Elasticity::warn_of_doubts(const Nodes& nodes, std::span<const double> u) const {
  // A sheet keeps its volume by getting thinner.
  warn_of_locking(nodes, model_ == Model::plane_stress ? CellFormula(Formula("ratio", "0")) : poisson_ratio_, u);
}

}  // namespace hangfem
