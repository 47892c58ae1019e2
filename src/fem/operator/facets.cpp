#include "fem/operator/facets.h"

#include <algorithm>
#include <bit>

#include "base/cached.h"

namespace hangfem {
namespace {

void place_rule(const CoarseMesh& mesh, CellFacet& side) {
  const CellMap map = mesh.map(side.cell);
  side.rule = &facet_tabulation(*side.element, side.facet);
  side.points.resize(side.rule->points.size());
  const Vec3 origin = map.affine() ? map.position({}) : Vec3{};
  Frame jacobian{};
  Vec3 normal{};
  double area = 0;
  for (auto point = side.points.begin(); const auto& [xi, weight] : side.rule->points) {
    if (point == side.points.begin() || !map.affine()) {
      jacobian = map.jacobian(xi);
      const Vec3 outward = area_vector(jacobian, side.cell.shape, side.facet);
      area = norm(outward);
      normal = 1 / area * outward;
    }
    const Vec3 position = map.affine() ? origin + jacobian * xi : map.position(xi);
    *point++ = {position, normal, weight * area, weight * area * mesh.turn(position)};
  }
}

}  // namespace

const std::vector<int>& facet_nodes(const Element& element, int facet) {
  return cached(std::pair(&element, facet), [&] {
    std::vector<int> nodes;
    for (int i = 0; i < element.node_count(); ++i) {
      if ((element.facets_of(i) >> facet & 1U) != 0) nodes.push_back(i);
    }
    return nodes;
  });
}

double CellFacet::value(std::span<const double> u, std::size_t q) const {
  double sum = 0;
  if (u.empty()) return sum;
  const double* values = rule->values[q].data();
  for (const int i : facet_nodes(*element, facet)) sum += u[numbers[i]] * values[i];
  return sum;
}

void for_each_facet(const Nodes& nodes, const FacetMask& facets, const std::function<void(const CellFacet&)>& visit,
                    const std::function<bool(const CellFacet&)>& is_wanted) {
  CellFacet side;
  const auto visit_region = [&](const Batch& batch, int lane) {
    const Cell& root = batch.roots[lane];
    side.element = &batch.lattice->element();
    for (int facet = 0; facet < std::ssize(table(root.shape).facets); ++facet) {
      const std::optional<int> of_tree = tree_facet(root, facet);
      if (!of_tree || !has(facets, {root.tree(), *of_tree})) continue;
      side.share = (nodes.mesh().boundary_facets(root.tree()) >> *of_tree & 1U) != 0 ? 1 : 0.5;
      for (const Lattice::Side& part : batch.lattice->sides_on(facet)) {
        side.cell = batch.lattice->cell(part.cell, root);
        side.cell_number = batch.cell_number(lane, part.cell);
        side.facet = part.facet;
        nodes.cell_numbers(batch, lane, part.cell, side.numbers);
        if (is_wanted && !is_wanted(side)) continue;
        place_rule(nodes.mesh(), side);
        visit(side);
      }
    }
  };
  for (const Batch& batch : nodes.batches()) {
    for (int lane = 0; lane < batch.lanes(); ++lane) {
      if (facets[batch.roots[lane].tree()] != 0) visit_region(batch, lane);
    }
  }
}

std::vector<Vec3> smooth_normals(const CoarseMesh& mesh, const Normals& walls, const CellFacet& side) {
  std::vector<Vec3> normals(side.points.size(), walls.are_all_planes() ? side.points.front().normal : Vec3{});
  if (walls.are_all_planes()) return normals;
  for (const int i : facet_nodes(*side.element, side.facet)) {
    const Point point = side.cell.to_tree(side.element->nodes()[i], side.element->size());
    const Vec3 own = std::ranges::max(walls.at(mesh.name({side.cell.tree(), point})), {}, [&](const auto& surface) {
                       return dot(surface.normal, side.points.front().normal);
                     }).normal;
    for (std::size_t q = 0; q < normals.size(); ++q) normals[q] += side.rule->values[q][i] * own;
  }
  return normals;
}

void for_each_given_flux(const Nodes& nodes, std::span<const FacetFormula> loads, std::span<const FacetFormula> robin,
                         std::span<const double> u,
                         const std::function<void(const CellFacet&, std::size_t, double)>& visit) {
  for (const FacetFormula& load : loads) {
    for_each_facet(nodes, load.facets, [&](const CellFacet& side) {
      for (std::size_t q = 0; q < side.points.size(); ++q) {
        const double value = load.value.depends_on_u() ? side.value(u, q) : 0;
        visit(side, q, load.load(side.points[q].position, side.points[q].normal, value));
      }
    });
  }
  for (const FacetFormula& alpha : robin) {
    for_each_facet(nodes, alpha.facets, [&](const CellFacet& side) {
      for (std::size_t q = 0; q < side.points.size(); ++q) {
        const double value = side.value(u, q);
        visit(side, q, -alpha.value.tried(side.points[q].position, value, Bounds::not_negative()) * value);
      }
    });
  }
}

}  // namespace hangfem
