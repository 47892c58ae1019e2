// The part of CoarseMesh that joins periodic sides.

#include <fmt/core.h>

#include <algorithm>
#include <numbers>

#include "base/error.h"
#include "mesh/coarse_mesh.h"

namespace hangfem {
namespace {

// A way round the domain crosses no seam so often.
constexpr int shift_base = 16;
constexpr std::size_t most_periods = 7;

MeshData::Face sorted(MeshData::Face face) {
  std::ranges::sort(face);
  return face;
}

// The vertices of some faces, searchable by position.
class Side {
 public:
  Side(const CoarseMesh& mesh, const Group& group) : points_(&mesh.points()) {
    for (const TreeFacet facet : group.facets) {
      const MeshData::Face face = mesh.face(facet);
      faces.emplace(sorted(face), facet);
      for (int v = 0; v < 4 && face[v] >= 0; ++v) {
        vertices.push_back(face[v]);
        for (int w = 0; w < v; ++w) shortest = std::min(shortest, norm(position(face[v]) - position(face[w])));
      }
    }
    sort_unique(vertices);
    for (const int vertex : vertices) centre += 1.0 / static_cast<double>(vertices.size()) * position(vertex);
    std::ranges::sort(vertices, {}, [&](int vertex) { return height(position(vertex)); });
  }

  [[nodiscard]] const Vec3& position(int vertex) const { return (*points_)[vertex]; }
  [[nodiscard]] std::optional<int> vertex_at(const Vec3& place) const {
    const double slack = 1e-3 * shortest;
    const auto height_of = [&](int vertex) { return height(position(vertex)); };
    for (auto next = std::ranges::lower_bound(vertices, height(place) - slack, {}, height_of);
         next != vertices.end() && height_of(*next) <= height(place) + slack; ++next) {
      if (norm(position(*next) - place) <= slack) return *next;
    }
    return std::nullopt;
  }

  std::map<MeshData::Face, TreeFacet> faces;
  std::vector<int> vertices;
  Vec3 centre{};
  double shortest = INFINITY;

 private:
  // Along a direction in which no mesh has rows.
  static double height(const Vec3& x) { return dot(x, unit({1, std::numbers::egamma, std::numbers::inv_pi})); }

  const std::vector<Vec3>* points_;
};

}  // namespace

void CoarseMesh::join(const Group& first, const Group& second) {
  const auto refuse = [&](const std::string& cause) {
    return InputError(fmt::format("-periodic {},{}: {}", first.name, second.name, cause));
  };
  const auto mismatch = [&](const std::string& cause) {
    return refuse(cause +
                  "; the second group must be a translate of the first, with the same mesh, as Gmsh's Periodic "
                  "Curve and Periodic Surface make it");
  };
  if (!is_empty((facets_of(first) | facets_of(second)) - boundary()))
    throw refuse("both groups must lie on the boundary");
  if (facets_of(first) - facets_of(second) != facets_of(first)) throw refuse("the groups have faces in common");
  if (first.facets.size() != second.facets.size())
    throw mismatch(fmt::format("the groups have {} and {} faces", first.facets.size(), second.facets.size()));
  if (periods_.size() == most_periods) throw refuse(fmt::format("there can be {} pairs at the most", most_periods));
  const Side from(*this, first);
  const Side to(*this, second);
  const Vec3 period = to.centre - from.centre;
  if (is_axisymmetric_ && std::abs(period[0]) > 1e-3 * to.shortest)
    throw refuse("a section can repeat only along its axis");
  std::map<int, int> forwards{{-1, -1}};
  std::map<int, int> backwards;
  on_seam_.resize(vertex_count());
  for (const int vertex : from.vertices) {
    const std::optional<int> twin = to.vertex_at(from.position(vertex) + period);
    if (!twin) throw mismatch(fmt::format("the vertex at {} has no twin", to_string(from.position(vertex))));
    backwards[forwards[vertex] = *twin] = vertex;
    on_seam_[vertex] = on_seam_[*twin] = true;
  }
  const int shift = static_cast<int>(std::lround(std::pow(shift_base, periods_.size())));
  periods_.push_back(period);
  seam_facets_.resize(tree_count());
  const auto link = [&](TreeFacet facet, int beyond, const std::map<int, int>& twins, int direction) {
    trees_[facet.tree].neighbours[facet.facet] = beyond;
    trees_[facet.tree].boundary &= ~(1U << facet.facet);
    seam_facets_[facet.tree] |= 1U << facet.facet;
    seams_[facet] = {crossing(facet, [&](int vertex) { return twins.at(vertex); }), direction * shift};
  };
  for (auto [face, facet] : from.faces) {
    MeshData::Face image = face;
    for (int& vertex : image) vertex = forwards.at(vertex);
    const auto twin = to.faces.find(sorted(image));
    if (twin == to.faces.end())
      throw mismatch(fmt::format("a face at {} has no twin", to_string(from.position(face.back()))));
    link(facet, twin->second.tree, forwards, 1);
    link(twin->second, facet.tree, backwards, -1);
  }
}

FacetMask CoarseMesh::seams() const { return is_periodic() ? seam_facets_ : FacetMask(tree_count()); }

bool CoarseMesh::touches_seam(int tree) const {
  return is_periodic() && std::ranges::any_of(vertices(tree), [&](int vertex) { return on_seam_[vertex]; });
}

std::vector<CoarseMesh::Image> CoarseMesh::images(const PointName& point) const {
  std::vector<Image> all{{point, 0}};
  for (std::size_t k = 0; k < all.size() && may_lie_on_seam(point); ++k) {
    const Image from = all[k];
    for (const TreeFacet facet : facets_at(seam_facets_, from.name)) {
      const Seam& seam = seams_.at(facet);
      const PointName twin =
          name({trees_[facet.tree].neighbours[facet.facet], seam.crossing(point_in(facet.tree, from.name).value())});
      if (std::ranges::count(all, twin, &Image::name) == 0) all.push_back({twin, from.shift + seam.shift});
    }
  }
  std::ranges::sort(all, [](const Image& a, const Image& b) { return a.name < b.name; });
  return all;
}

}  // namespace hangfem
