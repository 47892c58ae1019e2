#include "problem/boundary_fluxes.h"

#include <algorithm>
#include <map>

#include "base/error.h"
#include "fem/facets.h"
#include "fem/point_values.h"

namespace hangfem {
namespace {

using Totals = std::map<TreeFacet, Vec3>;

TreeFacet facet_under(const CellFacet& side) { return {side.cell.tree(), tree_facet(side.cell, side.facet).value()}; }

void add_given_fluxes(const Nodes& nodes, const LinearProblem& problem, std::span<const double> u, Totals& totals) {
  for (int c = 0; c < problem.components(); ++c) {
    const auto add = [&](const CellFacet& side, std::size_t q, double flux) {
      totals[facet_under(side)][c] += side.share * side.points[q].weight * flux;
    };
    for_each_given_flux(nodes, problem.equations[c].loads, problem.form.robin, nodes.component(u, c), add);
  }
}

// The flux of u itself tells to which face the reaction at a node between two belongs. The residual keeps the rest.
void add_direct_fluxes(const Nodes& nodes, const LinearProblem& problem, std::span<const double> u,
                       std::span<double> residual, Totals& totals) {
  for_each_facet(nodes, problem.fixed(nodes.mesh()), [&](const CellFacet& side) {
    const CellMap map = nodes.mesh().map(side.cell);
    Vec3& total = totals[facet_under(side)];
    for (std::size_t q = 0; q < side.points.size(); ++q) {
      const CellFacet::Point& point = side.points[q];
      const Vec3 inside = map.position(just_inside(side.cell.shape, side.rule->points[q].xi));
      const Frame flux =
          problem.form.at(side.cell.tree(), inside)
              .flux(gradient_of(nodes, u, side.numbers, side.rule->gradients[q], point.inverse), problem.components());
      for (int c = 0; c < problem.components(); ++c) {
        const double through = point.weight * dot(flux[c], point.normal);
        total[c] += through;
        for (std::size_t i = 0; i < side.numbers.size(); ++i) {
          nodes.component(residual, c)[side.numbers[i]] += through * side.rule->values[q][i];
        }
      }
    }
  });
}

void add_reactions(const Space& space, const FacetMask& fixed, std::span<double> residual, Totals& totals) {
  const Nodes& nodes = space.nodes();
  for (int c = 0; c < space.components(); ++c)
    space.reduce(nodes.component(residual, c).data() + nodes.interior_count());
  int node = space.first_dirichlet_node();
  for (const PointName& name : space.dirichlet_names()) {
    const std::vector<TreeFacet> facets = nodes.mesh().facets_at(fixed, name);
    for (const TreeFacet& facet : facets) {
      for (int c = 0; c < space.components(); ++c) {
        totals[facet][c] -= nodes.component(residual, c)[node] / static_cast<double>(facets.size());
      }
    }
    ++node;
  }
}

}  // namespace

std::vector<std::pair<std::string, std::vector<double>>> boundary_fluxes(const LinearSystem& system,
                                                                         std::span<const double> u) {
  const Nodes& nodes = system.space().nodes();
  const LinearProblem& problem = system.problem();
  const FacetMask fixed = problem.fixed(nodes.mesh());
  const FacetMask counted = nodes.mesh().boundary() | fixed | facets_of(nodes.mesh(), problem.equations.front().loads);
  std::vector<const Group*> groups;
  for (const Group& group : nodes.mesh().groups()) {
    const auto counts = [&](TreeFacet facet) { return has(counted, facet); };
    if (std::any_of(group.facets.begin(), group.facets.end(), counts)) groups.push_back(&group);
  }
  if (groups.empty()) return {};

  Totals totals;
  std::vector<double> residual = system.residual(u);
  collectively(nodes.comm(), [&] {
    add_given_fluxes(nodes, problem, u, totals);
    add_direct_fluxes(nodes, problem, u, residual, totals);
  });
  add_reactions(system.space(), fixed, residual, totals);
  std::vector<std::pair<std::string, std::vector<double>>> result;
  for (const Group* group : groups) {
    Vec3 sum{};
    for (const TreeFacet& facet : group->facets) sum += totals[facet];
    sum_over_ranks(nodes.comm(), sum);
    result.emplace_back(group->name, std::vector(sum.begin(), sum.begin() + problem.components()));
  }
  return result;
}

}  // namespace hangfem
