#include "solve/nonlinear/openings.h"

#include <algorithm>
#include <cmath>

#include "fem/operator/facets.h"

namespace hangfem {
namespace {

// A velocity at a smaller angle to a face is meant to be along it.
constexpr double least_slope = 0.01;
// An opening of two triangles needs 2. More would make another profile of the given one.
constexpr double greatest_gain = 3;

// A formula need not be finite at nodes that other walls hold.
Vec3 velocity_of(const Physics& flow, std::size_t wall, const Vec3& position) {
  Vec3 u{};
  for (int a = 0; a < flow.multiplier; ++a) u[a] = flow.equations[a].dirichlet[wall].value.sample(position);
  return std::isfinite(norm(u)) ? u : Vec3{};
}

// Outward, as the mean over the surfaces that have the point.
Vec3 unit_normal(const Normals& normals, const PointName& name) {
  Vec3 sum{};
  for (const Normals::Surface& surface : normals.at(name)) sum += surface.normal;
  return norm(sum) > 0 ? unit(sum) : Vec3{};
}

// That field at the Dirichlet nodes on `faces`, and zero elsewhere.
std::vector<double> on_faces(const FunctionSpace& space, const FacetMask& faces,
                             const std::function<Vec3(const PointName&)>& field) {
  return space.dofs().lifting(
      [&](const PointName& name, int a) { return space.mesh().lies_on(faces, name) ? field(name)[a] : 0; });
}

// ∫ u·n and ∫ |u| over one side.
std::pair<double, double> flux_and_speed(const CellFacet& side, std::span<const double> u, const Nodes& nodes) {
  std::pair<double, double> sums{};
  for (std::size_t q = 0; q < side.points.size(); ++q) {
    Vec3 value{};
    for (const int i : facet_nodes(*side.element, side.facet)) {
      for (int a = 0; a < nodes.mesh().dimension(); ++a)
        value[a] += side.rule->values[q][i] * nodes.component(u, a)[side.numbers[i]];
    }
    sums.first += side.points[q].weight * dot(value, side.points[q].normal);
    sums.second += side.points[q].weight * norm(value);
  }
  return sums;
}

// The outward flow that `actual` lacks, in the sides where the `given` velocity enters and in those where it leaves.
std::array<double, 2> lost_flow(const FunctionSpace& space, const FacetMask& faces, std::span<const double> given,
                                std::span<const double> actual) {
  std::array<double, 2> lost{};
  for_each_facet(space.dofs().nodes(), faces, [&](const CellFacet& side) {
    const auto [flux, speed] = flux_and_speed(side, given, space.dofs().nodes());
    const double difference = flux - flux_and_speed(side, actual, space.dofs().nodes()).first;
    if (std::abs(flux) > least_slope * speed && std::abs(difference) > 1e-12 * speed)
      lost[flux > 0 ? 1 : 0] += difference;
  });
  sum_over_ranks(space.comm(), lost);
  return lost;
}

}  // namespace

double flow_rate(const FunctionSpace& space, std::span<const double> u, const FacetMask& facets) {
  double rate = 0;
  for_each_facet(space.dofs().nodes(), facets,
                 [&](const CellFacet& side) { rate += flux_and_speed(side, u, space.dofs().nodes()).first; });
  return global_sum(space.comm(), rate);
}

std::optional<Vec3> restore_flow_rates(const Physics& flow, const FunctionSpace& space, std::span<double> lifting) {
  const CoarseMesh& mesh = space.mesh();
  FacetMask earlier(mesh.tree_count());  // The first wall that has a node holds it.
  std::optional<Vec3> blocked;
  const std::vector<FacetFormula>& walls = flow.equations[0].dirichlet;
  for (std::size_t wall = 0; wall < walls.size(); earlier = earlier | walls[wall++].facets) {
    const FacetMask faces = walls[wall].facets - (walls[wall].facets - mesh.boundary());
    if (is_empty(earlier) || is_empty(faces)) continue;
    const auto given = [&](const PointName& name) { return velocity_of(flow, wall, mesh.position(mesh.place(name))); };
    for (double sign = -1; const double lost : lost_flow(space, faces, on_faces(space, faces, given), lifting)) {
      const double direction = std::exchange(sign, 1);
      if (lost == 0) continue;
      const Normals normals(mesh, {&faces, 1});
      const std::vector<double> through = on_faces(space, faces, [&](const PointName& name) {
        const Vec3 normal = unit_normal(normals, name);
        const double speed = dot(given(name), normal);
        return direction * speed > 0 && !mesh.lies_on(earlier, name) ? speed * normal : Vec3{};
      });
      const double gain = lost / flow_rate(space, through, faces);
      if (!(gain > -1 && gain <= greatest_gain)) {
        const auto tree = std::ranges::find_if(faces, [](FacetSet facets) { return facets != 0; }) - faces.begin();
        blocked = mesh.map(mesh.root(static_cast<int>(tree))).centre();
        continue;
      }
      for (std::size_t i = 0; i < through.size(); ++i) lifting[i] += gain * through[i];
    }
  }
  return blocked;
}

}  // namespace hangfem
