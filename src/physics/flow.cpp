#include "physics/flow.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.h"
#include "base/options.h"
#include "fem/operator/lane_terms.h"
#include "mesh/plane.h"
#include "physics/group_options.h"
#include "physics/sliding.h"
#include "physics/statement.h"

namespace hangfem {
namespace {

// Of −α (h²/ν) ∇p·∇q, the stabilisation of Brezzi and Pitkäranta, which lets an undetermined pressure follow its
// neighbours.
Lanes pressure_smoothing(const LaneSite& site, double viscosity) {
  return -0.1 / (site.ease * viscosity) * site.unstable_width.square();
}

struct Wall {
  FacetMask facets;
  std::vector<Formula> velocity;
  GroupOption option = {};  // if it has one of its own
};

std::vector<Formula> along_x(const std::string& speed, int dimension) {
  std::vector<Formula> vector(dimension, Formula("-velocity", "0"));
  vector[0] = Formula("-velocity", speed);
  return vector;
}

bool overlap(const FacetMask& a, const FacetMask& b) {
  return !std::ranges::equal(a, b, [](FacetSet x, FacetSet y) { return (x & y) == 0; });
}

FacetMask read_outflow(const CoarseMesh& mesh) {
  FacetMask outflow(mesh.tree_count());
  for (const Group* group : listed_groups(mesh, "-outflow")) {
    const FacetMask facets = mesh.facets_of(*group);
    if (overlap(facets, facets - mesh.boundary())) {
      throw InputError(fmt::format("-outflow: the group '{}' has faces inside the domain", group->name));
    }
    outflow = outflow | facets;
  }
  if (!is_empty(outflow) && outflow == mesh.boundary())
    throw InputError("-outflow is all the boundary, so nothing determines the velocity");
  return outflow;
}

// Adds their groups and lines to `flow`.
std::vector<Wall> read_walls(const CoarseMesh& mesh, bool has_lid, const FacetMask& outflow, Flow& flow) {
  const int dimension = mesh.dimension();
  const FacetMask sliding = flow.sliding ? flow.sliding->facets() : FacetMask(mesh.tree_count());
  if (overlap(sliding, outflow)) throw InputError("-sliding and -outflow name the same faces; leave one out");
  std::vector<Wall> walls;
  for (const GroupOption& option : group_options(mesh, GroupKind::faces, "-velocity")) {
    walls.push_back({mesh.facets_of(*option.group), options::formulas(option.name, dimension).value(), option});
    if (overlap(walls.back().facets, outflow)) {
      throw InputError(fmt::format("{} and -outflow name the same faces; leave one out", option.name));
    }
    if (overlap(walls.back().facets, sliding)) {
      throw InputError(fmt::format("{} and -sliding name the same faces; leave one out", option.name));
    }
    flow.open_groups.push_back(option.group);
    add_option(flow.statement, "condition", option.name);
  }
  const std::optional<std::vector<Formula>> elsewhere = options::formulas("-velocity", dimension);
  if (has_lid && walls.empty() && !elsewhere) {
    const Group& lid = find_group(mesh, GroupKind::faces, "top", "no -velocity_GROUP is given, so the lid must move");
    walls.push_back({mesh.facets_of(lid) - outflow - sliding, along_x("1", dimension)});
    flow.open_groups.push_back(&lid);
    add_option(flow.statement, "condition", "-velocity_top", dimension == 2 ? "1,0" : "1,0,0");
  }
  FacetMask rest = mesh.boundary() - outflow - sliding;
  for (const Wall& wall : walls) rest = rest - wall.facets;
  walls.push_back({rest, elsewhere.value_or(along_x("0", dimension))});
  if (!is_empty(rest)) add_option(flow.statement, "condition", "-velocity", "0", where_on(mesh, rest));
  for (const Group& group : mesh.groups()) {
    if (elsewhere && std::ranges::any_of(group.facets, [&](TreeFacet facet) { return has(rest, facet); }))
      flow.open_groups.push_back(&group);
  }
  // A wall at rest holds the rim of its neighbours, or it would leak there.
  std::stable_partition(walls.begin(), walls.end(), [](const Wall& wall) {
    return std::ranges::all_of(wall.velocity, [](const Formula& component) { return component.constant() == 0.0; });
  });
  FacetMask taken(mesh.tree_count());
  std::vector<GroupOption> in_order;
  for (Wall& wall : walls) {  // Groups may overlap.
    wall.facets = wall.facets - taken;
    taken = taken | wall.facets;
    if (wall.option.group != nullptr) in_order.push_back(wall.option);
  }
  flow.statement.warnings = overridden_conditions(in_order);
  return walls;
}

}  // namespace

Flow Flow::from_options(const CoarseMesh& mesh) {
  Flow flow;
  flow.viscosity = options::positive("-viscosity").value_or(0.01);
  flow.homotopy = {"viscosity", "-viscosity", flow.viscosity, 1};
  flow.statement.equation = "incompressible flow";
  add_option(flow.statement, "fluid", "-viscosity", "0.01");
  flow.read(mesh, !mesh.is_periodic());
  return flow;
}

void Flow::read(const CoarseMesh& mesh, bool has_lid) {
  require_xy_plane(mesh, "a flow in two dimensions");
  if (mesh.is_axisymmetric())
    throw InputError("-axisymmetric is for hangfem-poisson and hangfem-elasticity, and not for a flow");
  const bool in_time = options::given("-time_end");
  statement.equation.insert(0, in_time ? "unsteady " : "steady ");
  name = "velocity";
  multiplier = dimension = mesh.dimension();
  equations.resize(dimension + 1);
  sliding = read_sliding(mesh, statement);
  // Along a curved wall, the other form would leave a friction of ν u times the curvature.
  const bool needs_stress = sliding && !sliding->are_all_planes();
  form = options::choice<ViscousForm>("-viscous_form",
                                      {{"gradient", ViscousForm::gradient}, {"stress", ViscousForm::stress}})
             .value_or(needs_stress ? ViscousForm::stress : form);
  const std::vector<Formula> force = options::formulas("-body_force", dimension).value_or(along_x("0", dimension));
  add_option(statement, "source", "-body_force", "0");
  is_stabilised = options::flag("-stabilise");
  if (is_stabilised) statement.equation += ", stabilised along the streamlines";
  const FacetMask outflow = read_outflow(mesh);
  open_groups = listed_groups(mesh, "-outflow");
  if (!open_groups.empty()) {
    add_option(statement, "condition", "-outflow");
  }
  if (!open_groups.empty() || needs_stress)
    add_option(statement, "condition", "-viscous_form", needs_stress ? "stress" : "gradient");
  force_groups = listed_groups(mesh, "-force_on");
  const std::vector<Wall> walls = read_walls(mesh, has_lid, outflow, *this);
  if (needs_stress && form == ViscousForm::gradient)
    statement.warnings.emplace_back("with -viscous_form gradient, a curved wall of -sliding has some friction");
  const std::optional<std::vector<Formula>> start =
      in_time ? options::formulas("-initial_velocity", dimension) : std::nullopt;
  if (in_time) add_option(statement, "start", "-initial_velocity", "0");
  for (int a = 0; a < dimension; ++a) {
    if (start) equations[a].start = (*start)[a];
    equations[a].source = force[a];
    for (const Wall& wall : walls) equations[a].dirichlet.push_back({wall.facets, wall.velocity[a]});
  }
}

std::vector<Field> Flow::fields(const Forest& finest, Basis velocity) const {
  if (velocity.degree < 2 || velocity.family == Family::serendipity) {
    throw InputError(
        "a flow needs -family lagrange or bubble, and a -degree of 2 or more, or its pressure is not stable");
  }
  const CoarseMesh& mesh = finest.mesh();
  bool has_inner_nodes = true;  // on each face and in each cell, which a discontinuous pressure needs
  double volume = 0;            // roughly
  for (int tree = 0; tree < mesh.tree_count(); ++tree) {
    has_inner_nodes =
        has_inner_nodes && (velocity.family == Family::bubble || simplex_axes(mesh.root(tree).shape) == 1);
    volume += std::abs(determinant(mesh.map(mesh.root(tree)).jacobian(inner_xi(mesh.root(tree).shape))));
  }
  Field pressure = field_of(mesh, "pressure", {{velocity.degree - 1}, !has_inner_nodes}, dimension, 1);
  pressure.unit = viscosity / std::pow(volume / finest.cell_count(), 1.0 / dimension);
  pressure.is_multiplier = true;
  return {field_of(mesh, name, {velocity}, 0, dimension), pressure};
}

template <class State, class Terms>
void Flow::terms_of(double ease, const State& u, Terms& terms) const {
  const int p = dimension;
  for (int c = 0; c < components(); ++c) {
    if (c == p) continue;
    const double diffusivity = ease * diffusivity_of(c);
    terms[c].value = u[0].value * u[c].gradient[0];
    for (int b = 1; b < dimension; ++b) terms[c].value += u[b].value * u[c].gradient[b];
    for (int b = 0; b < dimension; ++b) terms[c].gradient[b] = diffusivity * u[c].gradient[b];
  }
  terms[p].value = -u[0].gradient[0];
  for (int a = 0; a < dimension; ++a) {
    for (int b = 0; b < dimension && form == ViscousForm::stress; ++b)
      terms[a].gradient[b] += ease * viscosity * u[b].gradient[a];
    terms[a].gradient[a] -= u[p].value;
    if (a > 0) terms[p].value -= u[a].gradient[a];
  }
}

void Flow::terms(const Site& site, const PointState& u, PointTerms& terms) const {
  for (int c = 0; c < components(); ++c) terms[c] = {.stiffness = c != dimension ? site.ease * diffusivity_of(c) : 0};
  terms_of(site.ease, u, terms);
}

void Flow::lane_terms(const LaneSite& site, const LaneState& u, LaneState& terms) const {
  terms_of(site.ease, u, terms);
  for (int a = 0; a < dimension && site.unstable; ++a)
    terms[dimension].gradient[a] = pressure_smoothing(site, viscosity) * u[dimension].gradient[a];
}

void Flow::lane_jacobian(const LaneSite& site, const LaneState& u, LaneJacobian& jacobian) const {
  const int p = dimension;
  for (int b = 0; b < dimension; ++b) {
    const LaneJacobian::Coefficient wind = jacobian.keep(u[b].value);
    for (int c = 0; c < components(); ++c) {
      if (c == p) continue;
      jacobian.add(c, b, c, b, site.ease * diffusivity_of(c));
      jacobian.add(c, value_slot, c, b, wind);
      jacobian.add(c, value_slot, b, value_slot, jacobian.keep(u[c].gradient[b]));
      if (c < p && form == ViscousForm::stress) jacobian.add(c, b, b, c, site.ease * viscosity);
    }
    jacobian.add(b, b, p, value_slot, -1);
    jacobian.add(p, value_slot, b, b, -1);
  }
  if (!site.unstable) return;
  const LaneJacobian::Coefficient smoothing = jacobian.keep(pressure_smoothing(site, viscosity));
  for (int a = 0; a < dimension; ++a) jacobian.add(p, a, p, a, smoothing);
}

}  // namespace hangfem
