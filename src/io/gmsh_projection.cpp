#include "io/gmsh_projection.h"

#include <gmsh.h>

#include <algorithm>
#include <unordered_map>

#include "mesh/bends.h"

namespace hangfem {
namespace {

// The distance from the model that is left, as a share of an edge. Each order costs far more in a solid.
constexpr double tolerance_in_2d = 1e-8;
constexpr double tolerance_in_3d = 1e-5;
// A script can move its mesh off the model, and a compound surface has cells that lie on its other parts.
constexpr double greatest_gap = 0.01;

using Parameters = std::vector<double>;

Vec3 vector_at(const std::vector<double>& values, std::size_t number) {
  return {values.at(3 * number), values.at(3 * number + 1), values.at(3 * number + 2)};
}

// A curve or a surface of the model.
class Entity {
 public:
  Entity(int dimension, int tag, double scale) : dimension_(dimension), tag_(tag), scale_(scale) {
    std::string kind;
    gmsh::model::getType(dimension, tag, kind);
    if (kind == "Line" || kind == "Plane" || kind.starts_with("Discrete") || kind.starts_with("Partition")) return;
    gmsh::model::getParametrizationBounds(dimension, tag, lowest_, highest_);
    std::vector<std::size_t> nodes;
    std::vector<double> coordinates;
    std::vector<double> parameters;
    gmsh::model::mesh::getNodes(nodes, coordinates, parameters, dimension, tag, true, true);
    is_curved_ = !is_flat(std::move(coordinates));
    // Extruded nodes have none.
    for (std::size_t n = 0; is_curved_ && n < nodes.size() && parameters.size() == dimension * nodes.size(); ++n)
      nodes_[nodes[n]].assign(&parameters[dimension * n], &parameters[dimension * n] + dimension);
  }

  [[nodiscard]] bool is_curved() const { return is_curved_; }

  [[nodiscard]] Vec3 position(const Parameters& parameters) const {
    gmsh::model::getValue(dimension_, tag_, parameters, values_);
    return scale_ * vector_at(values_, 0);
  }

  const Parameters& parameters_of(std::size_t node, const Vec3& place, double size) {
    Parameters& own = nodes_[node];
    if (!own.empty() && norm(position(own) - place) < 1e-6 * size) return own;
    gmsh::model::getParametrization(dimension_, tag_, unscaled(place), own);
    return own;
  }

  // The method of Gauss and Newton is many times as fast as the SDK's search, and stays on the near side of a thin
  // wall. It fails beyond the seam of a closed surface, so it has several starts. The one that succeeds becomes the
  // first.
  Vec3 nearest(const Vec3& place, double size, std::vector<Parameters>& starts) const {
    for (const Parameters& start : starts) {
      Parameters parameters = start;
      const std::optional<Vec3> found = descend(place, size, parameters);
      if (!found) continue;
      starts.insert(starts.begin(), std::move(parameters));
      return *found;
    }
    Parameters parameters;
    gmsh::model::getClosestPoint(dimension_, tag_, unscaled(place), values_, parameters);
    const Vec3 rough = scale_ * vector_at(values_, 0);
    return descend(place, size, parameters).value_or(rough);
  }

 private:
  [[nodiscard]] std::vector<double> unscaled(const Vec3& x) const {
    return {x[0] / scale_, x[1] / scale_, x[2] / scale_};
  }

  // Whether the nodes and a grid of samples lie on a line, or on a plane.
  [[nodiscard]] bool is_flat(std::vector<double> coordinates) const {
    constexpr int steps = 6;
    Parameters grid;
    for (int k = 0; k < (dimension_ == 1 ? steps + 1 : (steps + 1) * (steps + 1)); ++k) {
      for (int a = 0; a < dimension_; ++a)
        grid.push_back(std::lerp(lowest_[a], highest_[a], (a == 0 ? k % (steps + 1) : k / (steps + 1)) * 1.0 / steps));
    }
    gmsh::model::getValue(dimension_, tag_, grid, values_);
    coordinates.insert(coordinates.end(), values_.begin(), values_.end());
    std::vector<Vec3> rests;
    for (std::size_t n = 0; 3 * n < coordinates.size(); ++n)
      rests.push_back(vector_at(coordinates, n) - vector_at(coordinates, 0));
    const double size = norm(std::ranges::max(rests, {}, norm));
    for (int a = 0; a < dimension_ && norm(std::ranges::max(rests, {}, norm)) > 0; ++a) {
      const Vec3 axis = unit(std::ranges::max(rests, {}, norm));
      for (Vec3& rest : rests) rest = rest - dot(rest, axis) * axis;
    }
    return norm(std::ranges::max(rests, {}, norm)) <= 1e-10 * size;
  }

  std::optional<Vec3> descend(const Vec3& place, double size, Parameters& parameters) const {
    constexpr int most_steps = 25;
    for (int count = 0; count < most_steps; ++count) {
      const Vec3 here = position(parameters);
      gmsh::model::getDerivative(dimension_, tag_, parameters, values_);
      const Vec3 u = scale_ * vector_at(values_, 0);
      const Vec3 v = dimension_ == 2 ? scale_ * vector_at(values_, 1) : Vec3{};
      // The small term serves a curve, and a pole.
      const double small = 1e-14 * (dot(u, u) + dot(v, v));
      const auto [uu, uv, vv] = std::array{dot(u, u) + small, dot(u, v), dot(v, v) + small};
      const Vec3 miss = place - here;
      const std::array step{(vv * dot(u, miss) - uv * dot(v, miss)) / (uu * vv - uv * uv),
                            (uu * dot(v, miss) - uv * dot(u, miss)) / (uu * vv - uv * uv)};
      const Vec3 move = step[0] * u + step[1] * v;
      if (!std::isfinite(norm(move))) break;
      // At a pole only one direction is tried. The last step may go along the tangent, which errs by its square.
      const bool is_regular = dimension_ == 1 || std::min(uu, vv) > 10 * small;
      if (norm(move) < 1e-6 * size && (is_regular || norm(miss) < 1e-6 * size)) return here + move;
      const Parameters before = parameters;
      for (int a = 0; a < dimension_; ++a) {
        const double longest = (highest_[a] - lowest_[a]) / (dimension_ == 1 ? 1 : 2);
        parameters[a] = std::clamp(parameters[a] + std::clamp(step[a], -longest, longest), lowest_[a], highest_[a]);
      }
      if (parameters == before) break;
    }
    return std::nullopt;
  }

  int dimension_;
  int tag_;
  double scale_;
  bool is_curved_ = false;
  Parameters lowest_;
  Parameters highest_;
  std::unordered_map<std::size_t, Parameters> nodes_;  // by tag
  mutable std::vector<double> values_;
};

class Follower {
 public:
  Follower(const GmshMesh& mesh, double scale, MeshData& data)
      : mesh_(mesh), data_(data), is_carried_(data.points.size()) {
    for (const int dimension : {1, 2}) {  // A curve has the say over the surfaces beside it.
      for (const GmshMesh::Block& block : mesh.blocks) {
        if (gmsh_type(block.type).dimension != dimension) continue;
        entities_.try_emplace({dimension, block.entity}, dimension, block.entity, scale);
        order_ = std::max(order_, gmsh_type(block.type).order);
      }
    }
    if (std::ranges::none_of(entities_, [](const auto& each) { return each.second.is_curved(); })) return;
    for (int point = 0; const std::size_t tag : mesh.node_tags) points_[tag] = point++;
    for (const int dimension : {1, 2}) {
      for (const GmshMesh::Block& block : mesh.blocks) {
        if (gmsh_type(block.type).dimension == dimension) add_carrier(block, entities_.at({dimension, block.entity}));
      }
    }
  }

  void run() {
    if (carriers_.empty()) return;
    const auto is_on_model = [&](const ElementPart& part) {
      if (!is_carried_[part.vertices[0]] || !is_carried_[part.vertices[1]]) return false;
      const auto found = carriers_.find(part.vertices);
      return found != carriers_.end() && found->second->is_curved();
    };
    std::array parts{parts_of(data_, 1, is_on_model), parts_of(data_, 2, is_on_model)};
    // On a circle an even order is as good as the next.
    for (int order = order_ / 2 * 2 + 2; order <= max_order; order += 2) {
      for (std::vector<ElementPart>& left : parts) {
        std::vector<MeshData::Bend> bends;
        // The middle of an S lies on its chord, so order 2 proves nothing.
        std::erase_if(left, [&](const ElementPart& part) { return !bend(part, order, bends) && order > 2; });
        add_bends(data_, bends);
      }
    }
  }

 private:
  void add_carrier(const GmshMesh::Block& block, Entity& entity) {
    const GmshType& type = gmsh_type(block.type);
    const auto add = [&](MeshData::Face part) {
      std::ranges::sort(part, std::greater());
      carriers_.try_emplace(part, &entity);
    };
    for (std::size_t e = 0; e < block.tags.size() && (entity.is_curved() || type.dimension == 1); ++e) {
      MeshData::Face corners{-1, -1, -1, -1};
      for (int v = 0; v < type.vertex_count; ++v) {
        corners.at(v) = points_.at(block.nodes[e * type.node_count + v]);
        is_carried_[corners[v]] = true;
      }
      add(corners);
      for (int v = 0; v < type.vertex_count; ++v) add({corners[v], corners[(v + 1) % type.vertex_count], -1, -1});
    }
  }

  // Returns whether the part has moved.
  bool bend(const ElementPart& part, int order, std::vector<MeshData::Bend>& all) {
    Entity& entity = *carriers_.at(part.vertices);
    const std::span vertices(part.vertices.begin(), std::ranges::find(part.vertices, -1));
    double size = 0;
    for (const int vertex : vertices) size = std::max(size, norm(data_.points[vertex] - data_.points[vertices[0]]));
    std::vector<Parameters> starts;
    double gap = 0;  // A CAD file's vertices can lie off its surfaces. To follow those more closely would make waves.
    for (const int vertex : vertices) {
      starts.push_back(entity.parameters_of(mesh_.node_tags[vertex], data_.points[vertex], size));
      gap = std::max(gap, norm(entity.position(starts.back()) - data_.points[vertex]));
    }
    if (!(gap < greatest_gap * size)) return false;
    const bool is_solid = dimension_of(data_.elements.front().shape) == 3;
    const auto target = [&](const Point& /*node*/, const Vec3& position) {
      const Vec3 nearest = entity.nearest(position, size, starts);
      return norm(nearest - position) <= size / 2 ? std::optional(nearest) : std::nullopt;
    };
    const std::size_t before = all.size();
    for (MeshData::Bend& bend :
         bends_of(data_, part, order, 2 * gap + size * (is_solid ? tolerance_in_3d : tolerance_in_2d), target)) {
      bend.follows_model = true;
      all.push_back(bend);
    }
    return all.size() > before;
  }

  const GmshMesh& mesh_;
  MeshData& data_;
  int order_ = 1;
  std::map<std::pair<int, int>, Entity> entities_;  // by dimension and tag
  std::unordered_map<std::size_t, int> points_;     // by tag
  std::map<MeshData::Face, Entity*> carriers_;      // by the vertices of a part
  std::vector<bool> is_carried_;                    // by point
};

}  // namespace

void follow_model(const GmshMesh& mesh, double scale, MeshData& data) {
  Follower(mesh, scale, data).run();
  data.follows_model = true;
}

}  // namespace hangfem
