#include "mesh/kinks.h"

#include <algorithm>

#include "base/communication.h"
#include "mesh/normals.h"

namespace hangfem {
namespace {

constexpr double least_kink = 1e-4;  // in radians

// The middle of a face of the boundary, and that of one of its edges, or in 2D one of its ends.
struct Comparison {
  Place middle;
  Place rim;
};

std::vector<Comparison> comparisons(const CoarseMesh& mesh) {
  std::vector<Comparison> result;
  for (int tree = 0; tree < mesh.tree_count(); ++tree) {
    const Cell root = mesh.root(tree);
    const ShapeTable& shape = table(root.shape);
    const int size = shape.dimension - 1;
    for (int facet = 0; facet < std::ssize(shape.facets); ++facet) {
      if ((mesh.boundary_facets(tree) >> facet & 1U) == 0) continue;
      for (const Point& rim : size == 1 ? shape.vertices : shape.edge_middles) {
        if (shape.facets[facet].distance(rim, size) != 0) continue;
        result.push_back({{tree, root.to_tree(facet_centre(root.shape, facet), facet_centre_size)},
                          {tree, root.to_tree(rim, size)}});
      }
    }
  }
  return result;
}

}  // namespace

std::optional<Vec3> overrefined_kink(const Forest& forest) {
  const CoarseMesh& mesh = forest.mesh();
  const int excess = mesh.dimension() == 2 ? 3 : 2;
  if (mesh.follows_model() || mesh.is_surface() || forest.finest_level() < excess) return std::nullopt;
  const std::vector<Comparison> all = comparisons(mesh);
  std::vector<int> levels(2 * all.size());
  for (const Region& region : forest.regions()) {
    const auto tree_of = [](const Comparison& c) { return c.rim.tree; };
    for (const Comparison& each : std::span(std::ranges::lower_bound(all, region.root.tree(), {}, tree_of),
                                            std::ranges::upper_bound(all, region.root.tree(), {}, tree_of))) {
      int* own = &levels[2 * (&each - all.data())];
      if (region.root.contains(each.middle.point)) own[0] = std::max(own[0], mesh.leaf_level(region));
      if (region.root.contains(each.rim.point)) own[1] = std::max(own[1], mesh.leaf_level(region));
    }
  }
  MPI_Allreduce(MPI_IN_PLACE, levels.data(), static_cast<int>(levels.size()), MPI_INT, MPI_MAX, forest.comm());
  std::optional<Normals> normals;
  std::optional<Vec3> worst;
  int greatest = excess - 1;
  for (std::size_t k = 0; k < all.size(); ++k) {
    if (levels[2 * k + 1] - levels[2 * k] <= greatest) continue;
    if (!normals) normals.emplace(mesh, std::array{mesh.boundary()});
    const std::vector<Normals::Surface> surfaces = normals->at(mesh.name(all[k].rim));
    if (surfaces.size() != 1 || surfaces.front().kink < least_kink) continue;
    greatest = levels[2 * k + 1] - levels[2 * k];
    worst = mesh.position(all[k].rim);
  }
  return worst;
}

}  // namespace hangfem
