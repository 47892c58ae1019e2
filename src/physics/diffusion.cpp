#include "physics/diffusion.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.h"
#include "base/options.h"
#include "mesh/plane.h"
#include "physics/data_reader.h"
#include "physics/fluxes.h"

namespace hangfem {
namespace {

// The place of each entry of a symmetric matrix among xx, yy, zz, xy, yz and xz.
constexpr std::array<std::array<int, 3>, 3> entry_of{{{0, 3, 5}, {3, 1, 4}, {5, 4, 2}}};

template <class Entry>
Frame symmetric(const Entry& entry) {
  const std::array all{entry(0), entry(1), entry(2), entry(3), entry(4), entry(5)};
  return {Vec3{all[0], all[3], all[5]}, Vec3{all[3], all[1], all[4]}, Vec3{all[5], all[4], all[2]}};
}

Frame isotropic(double a) { return {Vec3{a, 0, 0}, Vec3{0, a, 0}, Vec3{0, 0, a}}; }

double mean_of_diagonal(const Frame& a, int dimension) {
  return (a[0][0] + a[1][1] + (dimension == 3 ? a[2][2] : 0)) / dimension;
}

bool is_positive_definite(const Frame& a) {
  return a[0][0] > 0 && a[0][0] * a[1][1] > a[0][1] * a[0][1] && determinant(a) > 0;
}

// A formula that is finite at all quadrature points need not be so on a curved boundary, and the solve must not be lost
// for that.
void sample(const CellFormula& formula, const CellSamples& samples, double* values) {
  const Batch& batch = *samples.batch;
  try {
    formula.evaluate(batch, samples.cell, samples.positions, values, {}, samples.first_component);
  } catch (const InputError&) {
    for (std::size_t i = 0; i < samples.positions.count; ++i) {
      const Formula& own =
          formula.in(batch.lattice->cell(samples.cell, batch.root_or_first(static_cast<int>(i % batch_width))));
      values[i] = own.depends_on_u() ? own.tried(samples.positions[i], samples.first_component[i])
                                     : own.sample(samples.positions[i]);
    }
  }
}

bool any_depends_on_u(const std::vector<FacetFormula>& parts) {
  return std::ranges::any_of(parts, &Formula::depends_on_u, &FacetFormula::value);
}

}  // namespace

Diffusion::Diffusion(CellFormula a) {
  law = Law::diffusion;
  is_linear = is_definite = true;
  equations.resize(1);
  coefficient = std::move(a);
  modulus_name = "coefficient";
}

bool Diffusion::options_depend_on_u() {
  return std::ranges::any_of(options::names(), [](const std::string& name) {
    constexpr std::array stems{"-coefficient", "-reaction", "-rhs", "-neumann", "-robin", "-capacity"};
    if (std::ranges::count(stems, name.substr(0, name.find('_'))) == 0) return false;
    const auto has_u = [&](const std::string& part) {
      return Formula(name, part, Formula::Variables::in_cell_and_u).depends_on_u();
    };
    try {
      return std::ranges::any_of(options::list(name).value(), has_u);
    } catch (const InputError&) {
      return false;  // Reading the data says what is wrong.
    }
  });
}

Diffusion Diffusion::from_options(const CoarseMesh& mesh) {
  const bool in_time = options::given("-time_end");
  const bool for_modes = options::given("-modes");
  DataReader data(mesh,
                  fmt::format("{}-div(a grad u) + c u = {}{}", in_time ? "m du/dt " : "",
                              for_modes ? "lambda m u" : "f", mesh.is_surface() ? " on a surface in space" : ""),
                  true);
  std::vector<CellFormula> a = data.material("coefficient a", "-coefficient", true);
  Diffusion result(a.front());
  result.reaction = data.in_cells("reaction c", "-reaction", "0").front();
  if (in_time || for_modes) result.capacity = data.material("capacity m", "-capacity").front();
  Equation& equation = result.equations.front();
  CellFormula source = for_modes ? data.if_given("source f", "-rhs") : data.in_cells("source f", "-rhs", "1").front();
  (source.depends_on_u() ? result.source_.emplace(source) : equation.source) = source;
  data.read_values(result.equations);
  equation.loads = data.on_faces("-neumann", 1, GroupKind::faces_or_wires).front();
  const std::vector<std::vector<FacetFormula>> mixed = data.on_faces("-robin", 2, GroupKind::faces);
  result.robin = mixed[0];
  equation.loads.insert(equation.loads.end(), mixed[1].begin(), mixed[1].end());
  data.fix_the_rest(result.equations, "insulated");
  result.statement = std::move(data).finish();

  result.is_linear = result.is_definite = std::ranges::none_of(a, &CellFormula::depends_on_u) &&
                                          !result.reaction.depends_on_u() && !result.capacity.depends_on_u() &&
                                          !result.source_ && !any_depends_on_u(equation.loads) &&
                                          !any_depends_on_u(result.robin);
  result.is_isotropic = result.is_linear && a.size() == 1;
  if (a.size() > 1) {
    require_xy_plane(mesh, "a tensor as -coefficient");
    result.tensor_ = std::move(a);
  }
  if (!result.is_linear || in_time) {
    equation.start = options::formula("-initial").value_or(equation.start);
    add_option(result.statement, "start", "-initial", "0");
  }
  if (for_modes) drop_data_for_modes(result);
  result.derived_fields = {{"heat_flux", {}, coordinate_count(mesh)}};
  return result;
}

Frame Diffusion::conductivity(const Site& site, double u, bool checked) const {
  if (tensor_.empty()) return isotropic(coefficient.in(site.cell).tried(site.position, u, Bounds::positive()));
  const Frame a = symmetric([&](int k) { return tensor_[k].in(site.cell).tried(site.position, u); });
  if (is_positive_definite(a)) return a;
  if (!checked && std::ranges::any_of(tensor_, &CellFormula::depends_on_u)) return isotropic(NAN);
  const std::string entries =
      dimension_of(site.cell.shape) == 2
          ? fmt::format("{:g},{:g},{:g}", a[0][0], a[1][1], a[0][1])
          : fmt::format("{:g},{:g},{:g},{:g},{:g},{:g}", a[0][0], a[1][1], a[2][2], a[0][1], a[1][2], a[0][2]);
  throw InputError(fmt::format("{} must be positive definite, but the tensor is {} at {}",
                               coefficient.in(site.cell).name(), entries, to_string(site.position)));
}

Frame Diffusion::conductivity_slope(const Site& site, double u) const {
  if (tensor_.empty()) return isotropic(coefficient.in(site.cell).slope(site.position, u, Bounds::positive()));
  return symmetric([&](int k) { return tensor_[k].in(site.cell).slope(site.position, u); });
}

void Diffusion::terms(const Site& site, const PointState& u, PointTerms& terms) const {
  if (is_isotropic) {
    const Material own = material(site.cell, site.position);
    terms[0] = {own.stiffness * u[0].gradient, own.reaction * u[0].value, own.stiffness};
    return;
  }
  const auto& [gradient, value] = u[0];
  const Frame a = conductivity(site, value);
  terms[0] = {a * gradient, value * reaction.in(site.cell).tried(site.position, value, Bounds::not_negative()),
              mean_of_diagonal(a, dimension_of(site.cell.shape))};
  if (source_) terms[0].value -= source_->in(site.cell).tried(site.position, value);
}

void Diffusion::linearise(const Site& site, const PointState& u, PointJacobian& jacobian) const {
  const auto& [gradient, value] = u[0];
  const Vec3 by_value = is_linear ? Vec3{} : conductivity_slope(site, value) * gradient;
  const Frame a = conductivity(site, value, true);
  const Formula& c = reaction.in(site.cell);
  double absorption = value * c.slope(site.position, value, Bounds::not_negative());
  absorption += c.tried(site.position, value, Bounds::not_negative());
  if (source_) absorption -= source_->in(site.cell).slope(site.position, value);
  jacobian.set_all(0, 0) = {a[0][0], a[0][1], a[0][2], by_value[0],  //
                            a[1][0], a[1][1], a[1][2], by_value[1],  //
                            a[2][0], a[2][1], a[2][2], by_value[2],  //
                            0,       0,       0,       absorption};
}

Material Diffusion::material(const Cell& cell, const Vec3& position) const {
  return {.stiffness = tensor_.empty() ? coefficient.in(cell).at(position, Bounds::positive())
                                       : mean_of_diagonal(conductivity({cell, position}, 0), dimension_of(cell.shape)),
          .reaction = reaction.in(cell).at(position, Bounds::not_negative())};
}

bool Diffusion::materials(const Batch& batch, int cell, const Positions& positions, Materials& result) const {
  coefficient.evaluate(batch, cell, positions, result.stiffness.data(), Bounds::positive());
  reaction.evaluate(batch, cell, positions, result.second.data(), Bounds::not_negative());
  return true;
}

bool Diffusion::has_timed_terms() const {
  return Physics::has_timed_terms() || std::ranges::any_of(tensor_, &CellFormula::depends_on_t) ||
         (source_ && source_->depends_on_t());
}

bool Diffusion::is_constant_in(int tree) const {
  const auto is_constant = [&](const CellFormula& formula) { return formula.constant_in(tree).has_value(); };
  return is_constant(coefficient) && is_constant(reaction) && std::ranges::all_of(tensor_, is_constant) &&
         (!source_ || is_constant(*source_));
}

void Diffusion::heat_fluxes(const CellSamples& samples, double* fluxes, double* keys) const {
  const std::size_t count = samples.gradients.size();
  const std::span<const CellFormula> entries = tensor_.empty() ? std::span(&coefficient, 1) : std::span(tensor_);
  static const Scratch scratch;
  auto* values = scratch.get<double>(entries.size() * samples.positions.count);
  for (std::size_t k = 0; k < entries.size(); ++k) sample(entries[k], samples, values + k * samples.positions.count);
  const int components = derived_fields.front().components;
  for (std::size_t q = 0; q < count; ++q, keys += std::ptrdiff_t{FluxLaw::key_size} * batch_width) {
    const auto a = [&](int i, int j) { return at(values, entry_of[i][j] * count + q); };
    const LaneVec3& gradient = samples.gradients[q][0];
    for (int i = 0; i < components; ++i) {
      at(fluxes, q * components + i) =
          tensor_.empty() ? Lanes(-a(0, 0) * gradient[i])
                          : Lanes(-a(i, 0) * gradient[0] - a(i, 1) * gradient[1] - a(i, 2) * gradient[2]);
    }
    at(keys, 0) = a(0, 0);
    if (tensor_.empty()) continue;
    at(keys, 1) = a(1, 1);
    at(keys, 2) = a(2, 2);
    at(keys, 3) = a(0, 0) + a(1, 1) + a(2, 2) + a(0, 1) + a(1, 2) / 2 + a(0, 2) / 4;
  }
}

DerivedValues Diffusion::derived(const Nodes& nodes, std::span<const double> u, int /*count*/) const {
  const FluxLaw fourier{derived_fields.front().components, std::bind_front(&Diffusion::heat_fluxes, this)};
  auto [means, moduli] = fluxes_at_nodes(nodes, u, fourier);
  DerivedValues result{{}, std::move(means.copies), std::move(moduli)};
  result.fields.push_back(by_component(means.values, fourier.components));
  return result;
}

NamedValues Diffusion::derived_at(const Nodes& nodes, std::span<const double> u, const Place& place) const {
  const int dimension = coordinate_count(nodes.mesh());
  const auto copy = [&](const CellSamples& samples, double* gradient, double* /*keys*/) {
    for (int a = 0; a < dimension; ++a) at(gradient, a) = samples.gradients[0][0][a];
  };
  return {{"gradients", flux_at(nodes, u, {dimension, copy}, place)}};
}

}  // namespace hangfem
