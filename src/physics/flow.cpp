#include "physics/flow.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.h"
#include "base/options.h"
#include "mesh/plane.h"
#include "physics/group_options.h"

namespace hangfem {
namespace {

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

// The groups that an option lists, separated by commas.
std::vector<const Group*> listed_groups(const CoarseMesh& mesh, const std::string& option) {
  std::vector<const Group*> groups;
  for (const std::string& name : options::list(option).value_or(std::vector<std::string>())) {
    groups.push_back(&find_group(mesh, GroupKind::faces, name, option));
  }
  return groups;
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
  if (outflow == mesh.boundary()) throw InputError("-outflow is all the boundary, so nothing determines the velocity");
  return outflow;
}

// Adds their groups and lines to `flow`, which has its outflow.
std::vector<Wall> read_walls(const CoarseMesh& mesh, bool has_lid, Flow& flow) {
  const int dimension = mesh.dimension();
  std::vector<Wall> walls;
  for (const GroupOption& option : group_options(mesh, GroupKind::faces, "-velocity")) {
    walls.push_back({mesh.facets_of(*option.group), options::formulas(option.name, dimension).value(), option});
    if (overlap(walls.back().facets, flow.outflow)) {
      throw InputError(fmt::format("{} and -outflow name the same faces; leave one out", option.name));
    }
    flow.open_groups.push_back(option.group);
    flow.statement.add_option("condition", option.name);
  }
  const std::optional<std::vector<Formula>> elsewhere = options::formulas("-velocity", dimension);
  if (has_lid && walls.empty() && !elsewhere) {
    const Group& lid = find_group(mesh, GroupKind::faces, "top", "no -velocity_GROUP is given, so the lid must move");
    walls.push_back({mesh.facets_of(lid) - flow.outflow, along_x("1", dimension)});
    flow.open_groups.push_back(&lid);
    flow.statement.add_option("condition", "-velocity_top", dimension == 2 ? "1,0" : "1,0,0");
  }
  FacetMask rest = mesh.boundary() - flow.outflow;
  for (const Wall& wall : walls) rest = rest - wall.facets;
  walls.push_back({rest, elsewhere.value_or(along_x("0", dimension))});
  if (!is_empty(rest)) flow.statement.add_option("condition", "-velocity", "0", where_on(mesh, rest));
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

// Fills in all but the viscosity and the heat.
void read_flow(const CoarseMesh& mesh, bool has_lid, Flow& flow) {
  require_xy_plane(mesh, "a flow in two dimensions");
  flow.form = options::choice<ViscousForm>("-viscous_form",
                                           {{"gradient", ViscousForm::gradient}, {"stress", ViscousForm::stress}})
                  .value_or(flow.form);
  flow.body_force = options::formulas("-body_force", mesh.dimension()).value_or(along_x("0", mesh.dimension()));
  flow.statement.add_option("source", "-body_force", "0");
  flow.outflow = read_outflow(mesh);
  flow.open_groups = listed_groups(mesh, "-outflow");
  if (!flow.open_groups.empty()) {
    flow.statement.add_option("condition", "-outflow");
    flow.statement.add_option("condition", "-viscous_form", "gradient");
  }
  flow.force_groups = listed_groups(mesh, "-force_on");
  flow.velocity.resize(mesh.dimension());
  for (const Wall& wall : read_walls(mesh, has_lid, flow)) {
    for (int a = 0; a < mesh.dimension(); ++a) flow.velocity[a].push_back({wall.facets, wall.velocity[a]});
  }
}

Heat read_heat(const CoarseMesh& mesh, double diffusivity, Statement& statement) {
  Heat heat;
  heat.diffusivity = diffusivity;
  heat.degree = options::integer("-heat_degree", 1, max_degree).value_or(heat.degree);
  heat.source = options::formula("-heat_source").value_or(heat.source);
  heat.start = options::formula("-initial_temperature").value_or(heat.start);
  statement.add_option("source", "-heat_source", "0");
  const auto hold = [&](const Group& group, const std::string& option, const char* fallback) {
    heat.temperature.push_back({mesh.facets_of(group), options::formula(option).value_or(Formula(option, fallback))});
    heat.walls.push_back(&group);
    statement.add_option("condition", option, fallback);
  };
  const std::vector<GroupOption> given = group_options(mesh, GroupKind::faces, "-temperature");
  for (const auto& [option, group] : given) hold(*group, option, "0");
  std::ranges::move(overridden_conditions(given), std::back_inserter(statement.warnings));
  const std::optional<Formula> elsewhere = options::formula("-temperature");
  if (given.empty() && !elsewhere) {
    for (const auto& [name, value] : {std::pair("left", "0"), std::pair("right", "1")}) {
      hold(find_group(mesh, GroupKind::faces, name, "no -temperature_GROUP is given, so two sides must be heated"),
           std::string("-temperature_") + name, value);
    }
  }
  const FacetMask rest = mesh.boundary() - facets_of(mesh, heat.temperature);
  if (!elsewhere) {
    statement.add_default("condition", "insulated", mesh, rest);
  } else if (!is_empty(rest)) {
    heat.temperature.push_back({rest, *elsewhere});
    statement.add_option("condition", "-temperature", "", where_on(mesh, rest));
  }
  return heat;
}

}  // namespace

Flow Flow::cavity_from_options(const CoarseMesh& mesh) {
  Flow flow;
  flow.viscosity = options::positive("-viscosity").value_or(0.01);
  flow.statement.equation = "steady incompressible flow";
  flow.statement.add_option("fluid", "-viscosity", "0.01");
  read_flow(mesh, true, flow);
  return flow;
}

Flow Flow::boussinesq_from_options(const CoarseMesh& mesh) {
  if (options::positive("-viscosity")) {
    throw InputError("-viscosity follows from -rayleigh and -prandtl, as sqrt(Pr/Ra); give those instead");
  }
  const double rayleigh = options::positive("-rayleigh").value_or(1000);
  const double prandtl = options::positive("-prandtl").value_or(1);
  Flow flow;
  flow.viscosity = std::sqrt(prandtl / rayleigh);
  flow.statement.equation = "steady incompressible flow with heat, and buoyancy along +y";
  flow.statement.add_option("fluid", "-rayleigh", "1000");
  flow.statement.add_option("fluid", "-prandtl", "1");
  read_flow(mesh, false, flow);
  flow.heat = read_heat(mesh, 1 / std::sqrt(prandtl * rayleigh), flow.statement);
  return flow;
}

std::vector<Field> fields_of(const Flow& flow, const Forest& finest, Basis velocity) {
  if (velocity.degree < 2 || velocity.family != Family::lagrange) {
    throw InputError("a flow needs -family lagrange and a -degree of 2 or more, or its pressure is not stable");
  }
  const CoarseMesh& mesh = finest.mesh();
  bool all_boxes = true;
  double volume = 0;  // roughly
  for (int tree = 0; tree < mesh.tree_count(); ++tree) {
    all_boxes = all_boxes && simplex_axes(mesh.root(tree).shape) == 1;
    volume += std::abs(determinant(mesh.map(mesh.root(tree)).jacobian(inner_xi(mesh.root(tree).shape))));
  }
  const double unit = flow.viscosity / std::pow(volume / finest.cell_count(), 1.0 / mesh.dimension());
  std::vector<Field> fields{{{velocity}, mesh.dimension(), facets_of(mesh, flow.velocity[0])},
                            {{{velocity.degree - 1}, !all_boxes}, 1, FacetMask(mesh.tree_count()), unit}};
  if (flow.heat) fields.push_back({{{flow.heat->degree}}, 1, facets_of(mesh, flow.heat->temperature)});
  return fields;
}

}  // namespace hangfem
