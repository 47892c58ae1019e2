#include "solve/boundary_fluxes.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <bit>
#include <map>

#include "base/error.h"
#include "fem/dofs/point_values.h"
#include "fem/operator/facets.h"
#include "fem/operator/wires.h"
#include "solve/linear/residual_check.h"

namespace hangfem {
namespace {

TreeFacet facet_under(const CellFacet& side) { return {side.cell.tree(), tree_facet(side.cell, side.facet).value()}; }

// The faces of those Robin conditions that act as a penalty.
FacetMask penalised_faces(const Nodes& nodes, const Physics& physics, std::span<const double> u) {
  FacetMask result(nodes.mesh().tree_count());
  for (const FacetFormula& alpha : physics.robin) {
    const std::vector<FacetFormula>& loads = physics.equations.front().loads;
    const auto load = std::ranges::find(loads, alpha.facets, &FacetFormula::facets);
    double terms = 0;
    double fluxes = 0;
    for_each_given_flux(nodes, {}, {&alpha, 1}, u, [&](const CellFacet& side, std::size_t q, double outflow) {
      terms += side.points[q].weight * std::abs(outflow);
      fluxes +=
          side.points[q].weight * std::abs(outflow + load->value.tried(side.points[q].position, side.value(u, q)));
    });
    if (global_sum(nodes.comm(), terms - penalty_ratio * fluxes) > 0) result = result | alpha.facets;
  }
  return result;
}

// Elsewhere the reactions at its nodes all go to its own face anyway.
bool may_share_reactions(const DofMap& space, const CellFacet& side) {
  const auto on_edge = [&](const Point& corner) {
    return !std::has_single_bit(facets_at(side.cell.shape, side.cell.to_tree(corner, 1), tree_size));
  };
  return side.share < 1 || std::ranges::any_of(table(side.cell.shape).facet_corners[side.facet], on_edge) ||
         std::ranges::max(side.numbers) >= space.first_hanging_node();
}

// A support that can bear a reaction along one direction.
struct Bearer {
  Vec3* total = nullptr;
  Vec3 direction{};
  double weight = 1;
};

// Splits a reaction into the least multiples of the directions that add up to it.
void share_out(const Vec3& reaction, std::span<const Bearer> bearers) {
  Vec3 left = reaction;
  if (std::ranges::any_of(bearers, [&](const Bearer& each) { return each.total != bearers.front().total; })) {
    Eigen::Matrix3d sum = 1e-13 * Eigen::Matrix3d::Identity();
    for (const Bearer& each : bearers) {
      const auto direction = Eigen::Vector3d::Map(each.direction.data());
      sum += each.weight * direction * direction.transpose();
    }
    const Eigen::Vector3d solution = sum.ldlt().solve(Eigen::Vector3d::Map(reaction.data()));
    for (const Bearer& each : bearers) {
      const Vec3 part = each.weight * dot(each.direction, {solution[0], solution[1], solution[2]}) * each.direction;
      *each.total += part;
      left = left - part;
    }
  }
  for (const Bearer& each : bearers) *each.total += 1.0 / static_cast<double>(bearers.size()) * left;
}

// Takes what passes through the boundary out of a residual, and adds it to the totals of the coarse mesh's faces.
class FluxTotals {
 public:
  FluxTotals(const System& system, std::span<const double> u, std::vector<double> residual)
      : space_(system.space().dofs()), physics_(system.physics()), u_(u), residual_(std::move(residual)) {
    const FacetMask penalised = penalised_faces(nodes_, physics_, u);
    for (int c = 0; c < physics_.components(); ++c) given_.push_back(physics_.fixed(mesh_, c) | penalised);
    supports_ = system.space().field(0).supported_facets() | penalised;
    collectively(nodes_.comm(), [&] {
      for (int c = 0; c < physics_.components(); ++c) {
        add_given_fluxes(c);
        add_wires(c);
      }
      for_each_facet(nodes_, supports_, std::bind_front(&FluxTotals::add_direct_flux, this),
                     std::bind_front(may_share_reactions, std::cref(space_)));
    });
    add_reactions(!is_empty(penalised));
  }

  // On this rank.
  [[nodiscard]] Vec3 total(const Group& group) {
    Vec3 sum = on_wires_[&group];
    for (const TreeFacet& facet : group.facets) sum += on_faces_[facet];
    return sum;
  }

 private:
  [[nodiscard]] std::span<double> residual(int c) { return nodes_.component(std::span(residual_), c); }

  // Adds a flux at one point of a side to its face's total, and its load to the residual. The points come in turn.
  void add_flux(const CellFacet& side, std::size_t q, int c, double flux) {
    if (q == 0) last_ = &on_faces_[facet_under(side)];
    (*last_)[c] += flux;
    for (const int i : facet_nodes(*side.element, side.facet))
      residual(c)[side.numbers[i]] += flux * side.rule->values[q][i];
  }

  void add_given_fluxes(int c) {
    const auto add = [&](const CellFacet& side, std::size_t q, double flux) {
      if (given_[c][side.cell.tree()] != 0 && has(given_[c], facet_under(side))) return;
      add_flux(side, q, c, side.share * side.points[q].weight * flux);
    };
    for_each_given_flux(nodes_, physics_.equations[c].loads, physics_.robin, nodes_.component(u_, c), add);
  }

  void add_wires(int c) {
    const auto group_of = [&](const FacetFormula& part) {
      const auto found = std::ranges::find(mesh_.groups(), part.wire, &Group::wire);
      return part.wire.empty() || found == mesh_.groups().end() ? nullptr : &*found;
    };
    for (const FacetFormula& load : physics_.equations[c].loads)
      on_wires_[group_of(load)][c] += add_wire_load(nodes_, load, residual(c));
    for (const FacetFormula& part : physics_.equations[c].dirichlet) {
      if (const Group* group = group_of(part)) wires_.emplace_back(group, c);
    }
  }

  // The flux of u itself tells to which face the reaction at a node between two belongs. The residual keeps the rest.
  void add_direct_flux(const CellFacet& side) {
    const CellMap map = mesh_.map(side.cell);
    const TreeFacet facet = facet_under(side);
    const bool slides = physics_.sliding && has(physics_.sliding->facets(), facet);
    Frame inverse{};
    for (std::size_t q = 0; q < side.points.size(); ++q) {
      const CellFacet::Point& point = side.points[q];
      const Vec3 inside = map.position(just_inside(side.cell.shape, side.rule->points[q].xi));
      if (q == 0 || !map.affine()) inverse = dual(map.jacobian(side.rule->points[q].xi));
      const Frame gradient = gradient_of(nodes_, u_, side.numbers, side.rule->gradients[q], inverse);
      PointState state{};
      for (int c = 0; c < physics_.components(); ++c) state[c] = {gradient[c], side.value(nodes_.component(u_, c), q)};
      PointTerms terms{};
      physics_.terms({side.cell, inside}, state, terms);
      Vec3 flux{};
      for (int c = 0; c < physics_.components(); ++c) flux[c] = dot(terms[c].gradient, point.normal);
      const Vec3 across = slides ? dot(flux, point.normal) * point.normal : Vec3{};
      for (int c = 0; c < physics_.components(); ++c) {
        const double borne = has(given_[c], facet) ? flux[c] : across[c];
        add_flux(side, q, c, std::isfinite(borne) ? point.weight * borne : 0);
      }
    }
  }

  // A curve or a point on a supported face bears only what the face cannot.
  void add_reaction(int node, const PointName& name) {
    constexpr double weight_of_wires = 1e-6;
    bearers_.clear();
    for (const TreeFacet& facet : mesh_.facets_at(supports_, name)) {
      for (int c = 0; c < physics_.components(); ++c) {
        if (has(given_[c], facet)) bearers_.push_back({&on_faces_[facet], along_axis(c)});
      }
    }
    for (const auto& wall : physics_.sliding ? physics_.sliding->at(name) : std::vector<Normals::Surface>()) {
      for (const TreeFacet& facet : wall.facets) bearers_.push_back({&on_faces_[facet], wall.normal});
    }
    for (const auto& [group, c] : wires_) {
      if (lies_on(group->wire, name)) bearers_.push_back({&on_wires_[group], along_axis(c), weight_of_wires});
    }
    Vec3 reaction{};
    for (int c = 0; c < physics_.components(); ++c) reaction[c] = -residual(c)[node];
    share_out(reaction, bearers_);
  }

  // The nodes of a penalty are unknowns, so those of the whole skeleton are looked at if there is one.
  void add_reactions(bool has_penalty) {
    for (int c = 0; c < physics_.components(); ++c) space_.reduce(residual(c).data() + nodes_.interior_count());
    for (int node = space_.first_dirichlet_node(); const PointName& name : space_.dirichlet_names())
      add_reaction(node++, name);
    for (const DofMap::HeldNode& each : space_.held()) add_reaction(nodes_.interior_count() + each.node, each.name);
    if (!has_penalty) return;
    nodes_.for_each_skeleton_node([&](int node, const PointName& name) {
      if (node < space_.owned_nodes()) add_reaction(node, name);
    });
  }

  const DofMap& space_;
  const Nodes& nodes_ = space_.nodes();
  const CoarseMesh& mesh_ = nodes_.mesh();
  const Physics& physics_;
  std::span<const double> u_;
  std::vector<double> residual_;
  std::vector<FacetMask> given_;                     // by component, with the penalties
  FacetMask supports_;                               // all of those, and the sliding walls
  std::vector<std::pair<const Group*, int>> wires_;  // those on which a component is given
  std::map<TreeFacet, Vec3> on_faces_;
  std::map<const Group*, Vec3> on_wires_;
  Vec3* last_ = nullptr;
  std::vector<Bearer> bearers_;
};

}  // namespace

std::vector<std::pair<std::string, std::vector<double>>> boundary_fluxes(const System& system,
                                                                         std::span<const double> u,
                                                                         std::vector<double> residual) {
  const CoarseMesh& mesh = system.space().mesh();
  const Physics& physics = system.physics();
  FacetMask counted = mesh.boundary();
  std::vector<const Wire*> wires;
  for (const Equation& equation : physics.equations) {
    for (const std::vector<FacetFormula>* parts : {&equation.dirichlet, &equation.loads}) {
      counted = counted | facets_of(mesh, *parts);
      for (const FacetFormula& part : *parts) wires.push_back(&part.wire);
    }
  }
  std::vector<const Group*> groups;
  for (const Group& group : mesh.groups()) {
    if (std::ranges::any_of(group.facets, [&](TreeFacet facet) { return has(counted, facet); }) ||
        std::ranges::any_of(wires, [&](const Wire* wire) { return !wire->empty() && *wire == group.wire; }))
      groups.push_back(&group);
  }
  if (groups.empty()) return {};

  FluxTotals totals(system, u, std::move(residual));
  std::vector<std::pair<std::string, std::vector<double>>> result;
  for (const Group* group : groups) {
    // Of several groups with one wire, the first has its total.
    Vec3 sum =
        totals.total(group->wire.empty() ? *group : *std::ranges::find(mesh.groups(), group->wire, &Group::wire));
    sum_over_ranks(system.space().comm(), sum);
    result.emplace_back(group->name, std::vector(sum.begin(), sum.begin() + physics.components()));
  }
  return result;
}

}  // namespace hangfem
