#include "mesh/normals.h"

#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>
#include <numbers>

#include "mesh/sides.h"

namespace hangfem {
namespace {

// Angles, in radians. Straight faces are taken for a curved surface if a circle would have ten of them or more.
constexpr double greatest_kink = 0.7;
constexpr double least_edge = 0.01;
constexpr double rounding = 1e-6;

// How far off a smoothed normal is, as a share of its angle to those of the faces.
constexpr double doubt_if_straight = 0.4;
constexpr double doubt_if_curved = 1.5;

const std::vector<ShapeTable::Corner>& corners_of(Shape shape, int facet) { return table(shape).corners[1U << facet]; }

Vec3 normal_of(const CellMap& map, Shape shape, int facet, const Vec3& xi) {
  return unit(area_vector(map.jacobian(xi), shape, facet));
}

// The function of degree 1 that is 1 at a vertex of a shape.
double hat(Shape shape, int vertex, const Vec3& xi) {
  double value = 1;
  for (int facet = 0; facet < std::ssize(table(shape).facets); ++facet) {
    if ((table(shape).vertex_facets[vertex] >> facet & 1U) == 0) value *= table(shape).facets[facet].distance(xi);
  }
  return value;
}

template <class Side>
bool are_coplanar(const Side& a, const Side& b) {
  return std::max({a.bending, b.bending, norm(a.normal - b.normal)}) < rounding;
}

// The numbers of the sides of a part, unless it bends anywhere.
template <class Side>
std::vector<int> sides_if_flat(const std::vector<Side>& sides, const FacetMask& part) {
  std::vector<int> own;
  for (int s = 0; s < std::ssize(sides); ++s) {
    if (!has(part, sides[s].of_tree)) continue;
    own.push_back(s);
    if (!are_coplanar(sides[s], sides[own.front()])) return {};
  }
  return own;
}

}  // namespace

Normals::Normals(const CoarseMesh& mesh, std::span<const FacetMask> parts) : mesh_(&mesh), facets_(mesh.tree_count()) {
  for (const FacetMask& part : parts) facets_ = facets_ | part;
  for_each_file_side(mesh, facets_, [&](const Cell& cell, int facet) { add_side(cell, facet); });
  around_ = Lists<int>::grouped(mesh.vertex_count(), [&](const auto& add) {
    for (int s = 0; s < std::ssize(sides_); ++s) {
      for (const int vertex : sides_[s].vertices) {
        if (vertex >= 0) add(vertex, s);
      }
    }
  });
  find_planes(parts);
  for (Side& side : sides_)
    side.bending = side.is_plane ? 0 : side.is_straight ? greatest_kink : std::min(side.bending, greatest_kink);
  if (std::ranges::all_of(sides_, &Side::is_plane)) return;
  for (int vertex = 0; vertex < around_.size(); ++vertex) smooth_at(vertex);
  for (Side& side : sides_) {
    if (side.is_straight && side.doubt <= rounding) {  // It has only sharp edges to other planes.
      side.is_plane = true;
      side.doubt = 0;
    }
    are_all_planes_ = are_all_planes_ && side.is_plane;
  }
}

void Normals::add_side(const Cell& cell, int facet) {
  const ShapeTable& shape = table(cell.shape);
  const CellMap map = mesh_->map(cell);
  Side side{cell,
            facet,
            {cell.tree(), tree_facet(cell, facet).value()},
            normal_of(map, cell.shape, facet, to_reference(facet_centre(cell.shape, facet), facet_centre_size))};
  side.is_straight = mesh_->piece_node_count(cell, 0) == std::ssize(shape.vertices) && !mesh_->is_bent(cell.tree());
  const auto xi_of = [&](int vertex) { return to_reference(shape.vertices[vertex], 1); };
  for (int c = 0; const ShapeTable::Corner& corner : corners_of(cell.shape, facet)) {
    side.vertices[c] = mesh_->name({cell.tree(), cell.to_tree(shape.vertices[corner.vertex], 1)}).corners[0];
    const Vec3 xi = xi_of(corner.vertex);
    side.bending = std::max(side.bending, 2 * norm(normal_of(map, cell.shape, facet, xi) - side.normal));
    const Vec3 a = map.position(xi_of(corner.ends[0])) - map.position(xi);
    const Vec3 b = map.position(xi_of(corner.ends[corner.edge_count - 1])) - map.position(xi);
    // These weights give the normal of a sphere or circle through the vertices, as Max (1999) has shown.
    side.weights[c] = shape.dimension == 2 ? 1 / norm(a) : norm(cross(a, b)) / (dot(a, a) * dot(b, b));
    side.angles[c++] = shape.dimension == 2 ? std::numbers::pi : std::atan2(norm(cross(a, b)), dot(a, b));
  }
  sides_.push_back(side);
}

// A straight side is flat on any surface. It lies on a plane if all of its part does, or if it is joined in that plane
// to sides that surround a vertex.
void Normals::find_planes(std::span<const FacetMask> parts) {
  const auto plane = static_cast<int>(sides_.size());
  boost::disjoint_sets_with_storage<> sets(plane + 1);
  const auto join_at = [&](int vertex, int a) {
    double angle = 0;
    for (const int b : around_[vertex]) {
      if (!are_coplanar(sides_[a], sides_[b])) continue;
      sets.union_set(a, b);
      angle += sides_[b].angles[std::ranges::find(sides_[b].vertices, vertex) - sides_[b].vertices.begin()];
    }
    if (angle > 2 * std::numbers::pi - least_edge || (angle > 0 && !sides_[a].is_straight)) sets.union_set(a, plane);
  };
  for (int vertex = 0; vertex < around_.size(); ++vertex) {
    for (const int side : around_[vertex]) join_at(vertex, side);
  }
  for (const FacetMask& part : parts) {
    for (const int s : sides_if_flat(sides_, part)) sets.union_set(s, plane);
  }
  for (int s = 0; s < plane; ++s) sides_[s].is_plane = sets.find_set(s) == sets.find_set(plane);
}

void Normals::smooth_at(int vertex) {
  for (const std::vector<Touch>& surface : touches(middle_of({vertex, PointName::none}))) {
    const Vec3 mean = mean_normal(surface);
    for (const Touch& touch : surface) {
      Side& side = sides_[touch.side];
      if (side.is_plane) continue;
      side.smoothed[std::ranges::find(side.vertices, vertex) - side.vertices.begin()] = mean;
      const double doubt = (side.is_straight ? doubt_if_straight : doubt_if_curved) * norm(mean - touch.normal);
      side.doubt = std::max({side.doubt, doubt, rounding});
    }
  }
}

std::vector<std::vector<Normals::Touch>> Normals::touches(const PointName& name) const {
  std::vector<std::vector<Touch>> surfaces;
  for (const int s : name.corners[0] != PointName::none ? around_[name.corners[0]] : std::span<const int>()) {
    const Side& side = sides_[s];
    const auto place = [&](int vertex) { return std::ranges::find(side.vertices, vertex) - side.vertices.begin(); };
    if (std::ranges::any_of(name.corners, [&](int vertex) { return vertex != PointName::none && place(vertex) == 4; }))
      continue;
    Touch touch{s, {}, side.normal, name.corners[1] == PointName::none ? side.weights[place(name.corners[0])] : 1};
    if (!side.is_plane) {
      const Point point = mesh_->point_in(side.cell.tree(), name).value();
      touch.xi = to_reference(side.cell.from_tree(point), side.cell.width());
      touch.normal = normal_of(mesh_->map(side.cell), side.cell.shape, side.facet, touch.xi);
    }
    const auto is_smooth = [&](const Touch& other) {
      return norm(other.normal - touch.normal) < least_edge + (side.bending + sides_[other.side].bending) / 2;
    };
    std::vector<Touch> joined{touch};
    for (std::vector<Touch>& surface : surfaces) {
      if (std::ranges::none_of(surface, is_smooth)) continue;
      joined.insert(joined.end(), surface.begin(), surface.end());
      surface.clear();
    }
    std::erase_if(surfaces, [](const std::vector<Touch>& surface) { return surface.empty(); });
    surfaces.push_back(std::move(joined));
  }
  return surfaces;
}

Vec3 Normals::mean_normal(std::span<const Touch> surface) const {
  const bool has_plane = std::ranges::any_of(surface, [&](const Touch& touch) { return sides_[touch.side].is_plane; });
  Vec3 sum{};
  for (const Touch& touch : surface) {
    if (sides_[touch.side].is_plane == has_plane) sum += touch.weight * touch.normal;
  }
  return unit(sum);
}

std::vector<Normals::Surface> Normals::at(const PointName& name) const {
  std::vector<Surface> result;
  for (std::vector<Touch>& surface : touches(name)) {
    Surface& own = result.emplace_back(Surface{.doubt = greatest_kink});
    for (const Touch& touch : surface) own.kink = std::max(own.kink, norm(touch.normal - surface.front().normal));
    for (Touch& touch : surface) {
      const Side& side = sides_[touch.side];
      own.doubt = std::min(own.doubt, side.doubt);
      own.facets.push_back(side.of_tree);
      if (side.is_plane || !side.is_straight) continue;
      touch.normal = {};  // Between the vertices of a circle's chord, this gives the direction from its centre.
      for (int c = 0; const ShapeTable::Corner& corner : corners_of(side.cell.shape, side.facet))
        touch.normal += hat(side.cell.shape, corner.vertex, touch.xi) * side.smoothed[c++];
    }
    own.normal = mean_normal(surface);
    sort_unique(own.facets);
  }
  return result;
}

}  // namespace hangfem
