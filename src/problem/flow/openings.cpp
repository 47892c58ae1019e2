#include "problem/flow/openings.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "fem/facets.h"

namespace hangfem {
namespace {

// A velocity at a smaller angle to a face is meant to be along it.
constexpr double least_slope = 0.01;

// The faces of a wall through which its velocity enters, and those through which it leaves.
std::array<FacetMask, 2> openings_in(const Flow& flow, const CoarseMesh& mesh, std::size_t wall) {
  std::array<FacetMask, 2> openings{FacetMask(mesh.tree_count()), FacetMask(mesh.tree_count())};
  for (int tree = 0; tree < mesh.tree_count(); ++tree) {
    const Cell root = mesh.root(tree);
    for (unsigned left = flow.velocity[0][wall].facets[tree] & mesh.boundary_facets(tree); left != 0;
         left &= left - 1) {
      const int facet = std::countr_zero(left);
      const Vec3 xi = to_reference(facet_centre(root.shape, facet), facet_centre_size);
      Vec3 u{};
      for (std::size_t a = 0; a < flow.velocity.size(); ++a)
        u[a] = flow.velocity[a][wall].value.sample(mesh.map(root).position(xi));
      const Vec3 normal = area_vector(mesh.map(root).jacobian(xi), root.shape, facet);
      if (std::abs(dot(u, normal)) > least_slope * norm(u) * norm(normal))
        openings[dot(u, normal) > 0 ? 1 : 0][tree] |= 1U << facet;
    }
  }
  return openings;
}

// A wall's velocity at the nodes of an opening in it, but for those on `rim`, and zero elsewhere. A formula need not be
// finite at nodes that other walls hold.
MixedFunction velocity_on(const Flow& flow, const MixedSpace& space, std::size_t wall, const FacetMask& opening,
                          const FacetMask& rim) {
  const CoarseMesh& mesh = space.mesh();
  MixedFunction u;
  for (const std::vector<FacetFormula>& component : flow.velocity) {
    u.push_back(space.space(velocity_field).lifting([&](const PointName& name) {
      if (!mesh.lies_on(opening, name) || mesh.lies_on(rim, name)) return 0.0;
      const double value = component[wall].value.sample(mesh.position(mesh.place(name)));
      return std::isfinite(value) ? value : 0.0;
    }));
  }
  return u;
}

}  // namespace

double flow_rate(const MixedSpace& space, const MixedFunction& u, const FacetMask& facets) {
  double rate = 0;
  for_each_facet(space.space(velocity_field).nodes(), facets, [&](const CellFacet& side) {
    for (std::size_t q = 0; q < side.points.size(); ++q) {
      for (const int i : facet_nodes(*side.element, side.facet)) {
        for (int a = 0; a < space.mesh().dimension(); ++a) {
          rate += side.points[q].weight * side.rule->values[q][i] * u[a][side.numbers[i]] * side.points[q].normal[a];
        }
      }
    }
  });
  return global_sum(space.comm(), rate);
}

std::optional<Vec3> restore_flow_rates(const Flow& flow, const MixedSpace& space, MixedFunction& lifting) {
  const CoarseMesh& mesh = space.mesh();
  const FacetMask none(mesh.tree_count());
  FacetMask earlier = none;  // The first wall that has a node holds it.
  std::optional<Vec3> blocked;
  for (std::size_t wall = 0; wall < flow.velocity[0].size(); earlier = earlier | flow.velocity[0][wall++].facets) {
    for (const FacetMask& opening : openings_in(flow, mesh, wall)) {
      if (is_empty(opening)) continue;
      const double given = flow_rate(space, velocity_on(flow, space, wall, opening, none), opening);
      const double lost = given - flow_rate(space, lifting, opening);
      if (std::abs(lost) <= 1e-12 * std::abs(given)) continue;
      const MixedFunction inner = velocity_on(flow, space, wall, opening, earlier);
      const double carried = flow_rate(space, inner, opening);
      if (std::abs(carried) <= 1e-6 * std::abs(lost)) {
        const auto tree = std::ranges::find_if(opening, [](FacetSet facets) { return facets != 0; }) - opening.begin();
        blocked = mesh.map(mesh.root(static_cast<int>(tree))).centre();
        continue;
      }
      for (std::size_t a = 0; a < inner.size(); ++a) {
        for (std::size_t node = 0; node < inner[a].size(); ++node) lifting[a][node] += lost / carried * inner[a][node];
      }
    }
  }
  return blocked;
}

}  // namespace hangfem
