#include "solve/free_motions.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <numeric>

#include "base/communication.h"
#include "base/error.h"
#include "base/range.h"
#include "base/text_file.h"
#include "mesh/connectivity.h"
#include "mesh/measures.h"
#include "mesh/sides.h"

namespace hangfem {
namespace {

// Whether something draws u to a level at one of a cell's quadrature points.
bool is_absorbing(const CoarseMesh& mesh, const Physics& physics, const Cell& cell, const Element& element) {
  const CellMap map = mesh.map(cell);
  const auto anywhere = [&](const Tabulation& rule, const auto& holds) {
    return std::ranges::any_of(rule.points, [&](const QuadraturePoint& point) {
      const Vec3 position = map.position(point.xi);
      return holds(position, physics.equations.front().start(position));
    });
  };
  const auto on_face = [&](const FacetFormula& part, bool is_robin) {
    const auto holds = [&](const Vec3& position, double u) {
      return part.value.slope(position, u) != 0 || (is_robin && part.value.tried(position, u) != 0);
    };
    for (int facet = 0; part.facets[cell.tree()] != 0 && facet < std::ssize(table(cell.shape).facets); ++facet) {
      const std::optional<int> of_tree = tree_facet(cell, facet);
      if (of_tree && has(part.facets, {cell.tree(), *of_tree}) && anywhere(facet_tabulation(element, facet), holds))
        return true;
    }
    return false;
  };
  const auto inside = [&](const Vec3& position, double u) {
    PointJacobian jacobian;
    physics.linearise({cell, position}, {{{{}, u}}}, jacobian);
    return jacobian(0, value_slot, 0, value_slot) != 0;
  };
  return std::ranges::any_of(physics.robin, [&](const auto& alpha) { return on_face(alpha, true); }) ||
         std::ranges::any_of(physics.equations.front().loads,
                             [&](const auto& g) { return g.value.depends_on_u() && on_face(g, false); }) ||
         ((!physics.is_linear || physics.reaction.constant_in(cell.tree()) != 0.0) &&
          anywhere(tabulation(element), inside));
}

std::vector<int> parts_by_tree(const CoarseMesh& mesh, const std::vector<std::vector<int>>& parts) {
  std::vector<int> part_of(mesh.tree_count(), -1);
  for (int part = 0; part < std::ssize(parts); ++part) {
    for (const int tree : parts[part]) part_of[tree] = part;
  }
  return part_of;
}

// A formula may be zero wherever this mesh samples it, so the parts that only a formula could hold are searched.
std::vector<FreeBody> floating_parts(const Physics& physics, const Forest& forest, Basis basis) {
  const CoarseMesh& mesh = forest.mesh();
  FacetMask fixed = physics.fixed(mesh);
  for (const FacetFormula& part : physics.equations.front().dirichlet) {
    for (const std::array<int, 2>& each : part.wire) fixed[mesh.trees_around(each[0]).front()] = 1;
  }
  std::vector<std::vector<int>> parts = loose_parts(mesh, Joint::vertex, [&](int tree) { return fixed[tree] != 0; });
  if (parts.empty()) return {};
  const std::vector<int> part_of = parts_by_tree(mesh, parts);
  const FacetMask robin = facets_of(mesh, physics.robin);
  std::vector<double> held(parts.size());
  collectively(forest.comm(), [&] {
    for (const Region& region : forest.regions()) {
      const int tree = region.root.tree();
      const int part = part_of[tree];
      const bool may_absorb = !physics.is_linear || robin[tree] != 0 || physics.reaction.constant_in(tree) != 0.0;
      if (part < 0 || held[part] > 0 || !may_absorb) continue;
      const Element& own = element(region.root.shape, basis);
      region.for_each_leaf([&](const Cell& cell) {
        if (held[part] == 0 && is_absorbing(mesh, physics, cell, own)) held[part] = 1;
      });
    }
  });
  sum_over_ranks(forest.comm(), held);
  std::vector<FreeBody> result;
  for (std::size_t part = 0; part < parts.size(); ++part) {
    const Motion constant{mesh.position({parts[part].front(), {}}), along_axis(0)};
    if (held[part] == 0) result.push_back({std::move(parts[part]), {constant}});
  }
  return result;
}

using Matrix = Eigen::MatrixXd;

// The rigid motions of one body, by their shift and then their turn times the body's size.
class RigidBody {
 public:
  RigidBody(const CoarseMesh& mesh, const Field& field, const std::vector<int>& trees) : mesh_(mesh), field_(field) {
    std::array<Range, 3> box;
    for (const int tree : trees) {
      for (const int vertex : mesh.vertices(tree)) {
        for (int a = 0; a < 3; ++a) box[a].add(mesh.points()[vertex][a]);
      }
    }
    for (int a = 0; a < 3; ++a) centre_[a] = std::midpoint(box[a].lowest, box[a].highest);
    size_ = diagonal(box) / 2;
    if (std::ranges::none_of(trees, [&](int tree) { return mesh.touches_seam(tree); })) return;
    for (const Vec3& period : mesh.periods()) {  // Only a turn about the period repeats.
      const Eigen::Vector3d axis = Eigen::Vector3d::Map(period.data()).normalized();
      exact_.bottomRightCorner<3, 3>() += Eigen::Matrix3d::Identity() - axis * axis.transpose();
    }
  }

  // Notes what the supports ask at a point.
  void add(const Place& place) {
    const PointName name = mesh_.name(place);
    const Vec3 arm = 1 / size_ * (mesh_.position(place) - centre_);
    const auto square = [&](const Vec3& direction) {
      const Vec3 moment = cross(arm, direction);
      const Eigen::Matrix<double, 6, 1> row{direction[0], direction[1], direction[2], moment[0], moment[1], moment[2]};
      return Square(row * row.transpose());
    };
    for (int c = 0; c < std::ssize(field_.given_alone); ++c) {
      if (field_.given_alone[c].has(mesh_, name)) exact_ += square(along_axis(c));
    }
    for (const Normals::Surface& wall : field_.sliding ? field_.sliding->at(name) : std::vector<Normals::Surface>()) {
      (wall.doubt == 0 ? exact_ : curved_) += square(wall.normal);
      for (int a = 0; a < 3 && wall.doubt > 0; ++a) excused_ += wall.doubt * wall.doubt * square(along_axis(a));
      doubt_ = std::max(doubt_, wall.doubt);
    }
  }

  // A curved wall lets a motion pass that leaves it by less than the doubt about its normals. That must not excuse
  // what a single pin holds, so the exact supports come first.
  [[nodiscard]] FreeBody freedom() const {
    const std::vector<int> possible = mesh_.is_axisymmetric()  ? std::vector{1}
                                      : mesh_.dimension() == 2 ? std::vector{0, 1, 5}
                                                               : std::vector{0, 1, 2, 3, 4, 5};
    Matrix basis = Matrix::Zero(6, std::ssize(possible));
    for (Eigen::Index k = 0; k < basis.cols(); ++k) basis(possible[k], k) = 1;
    basis = below(basis, exact_, (1e-12 * exact_.trace() + 1e-100) * Square::Identity());
    if (basis.cols() > 0 && doubt_ > 0)
      basis = below(basis, curved_, excused_ + 1e-12 * curved_.trace() * Square::Identity());
    return {{}, aligned(basis), doubt_};
  }

 private:
  using Square = Eigen::Matrix<double, 6, 6>;

  // An orthonormal basis of the part of a space in which one form is less than another.
  static Matrix below(const Matrix& basis, const Matrix& form, const Matrix& bound) {
    const Eigen::GeneralizedSelfAdjointEigenSolver<Matrix> solver(basis.transpose() * form * basis,
                                                                  basis.transpose() * bound * basis);
    Matrix result = basis * solver.eigenvectors().leftCols((solver.eigenvalues().array() < 1).count());
    for (Eigen::Index k = 0; k < result.cols(); ++k) {
      for (Eigen::Index j = 0; j < k; ++j) result.col(k) -= result.col(j).dot(result.col(k)) * result.col(j);
      result.col(k).normalize();
    }
    return result;
  }

  // Gauss and Jordan's elimination parts the rotations from the translations, and lays both along the axes if it can.
  [[nodiscard]] std::vector<Motion> aligned(Matrix basis) const {
    constexpr double least_turn = 0.05;
    Eigen::Index rotations = 0;
    for (Eigen::Index k = 0; k < basis.cols(); ++k) {
      Eigen::Index row = 0;
      Eigen::Index column = 0;
      const auto largest = [&](int first) {
        return basis.block(first, k, 3, basis.cols() - k).cwiseAbs().maxCoeff(&row, &column);
      };
      const bool turns = rotations == k && largest(3) > least_turn;
      if (turns) ++rotations;
      if (!turns) largest(0);
      row += turns ? 3 : 0;
      basis.col(k).swap(basis.col(k + column));
      basis.col(k) /= basis(row, k);
      for (Eigen::Index j = 0; j < basis.cols(); ++j) {
        if (j != k) basis.col(j) -= basis(row, j) * basis.col(k);
      }
    }
    std::vector<Motion> motions;
    for (Eigen::Index k = 0; k < basis.cols(); ++k) {
      const Vec3 shift{basis(0, k), basis(1, k), basis(2, k)};
      const Vec3 turn = 1 / size_ * Vec3{basis(3, k), basis(4, k), basis(5, k)};
      const Vec3 axis = k < rotations ? unit(turn) : Vec3{};
      const Vec3 moved = k < rotations ? 1 / norm(turn) * shift : unit(shift);
      // A rotation is about a point of its axis, and keeps only its shift along that.
      const Vec3 arm = cross(axis, moved);
      motions.push_back({rounded(centre_ + arm), moved + cross(axis, arm), axis});
    }
    std::ranges::sort(motions, {}, [](const Motion& motion) {
      const Vec3& direction = motion.is_rotation() ? motion.turn : motion.shift;
      return std::pair(motion.is_rotation(), std::ranges::max_element(direction) - direction.begin());
    });
    return motions;
  }

  [[nodiscard]] Vec3 rounded(Vec3 position) const {
    for (double& x : position) x = std::abs(x) > 1e-12 * size_ ? x : 0;
    return position;
  }

  const CoarseMesh& mesh_;
  const Field& field_;
  Vec3 centre_{};
  double size_ = 0;
  Square exact_ = Square::Zero();  // These are sums of squares of the motion along the directions that are held.
  Square curved_ = Square::Zero();
  Square excused_ = Square::Zero();
  double doubt_ = 0;
};

// The corners and the middles of the supports, by tree.
std::vector<Place> points_of_supports(const CoarseMesh& mesh, const Field& field) {
  std::vector<Place> places;
  const FacetMask facets = field.supported_facets();
  for (int tree = 0; tree < mesh.tree_count(); ++tree) {
    const Cell root = mesh.root(tree);
    for (const Point& point : facets[tree] != 0 ? table(root.shape).lattice(2) : std::vector<Point>()) {
      if ((facets_at(root.shape, point, 2) & facets[tree]) != 0) places.push_back({tree, root.to_tree(point, 2)});
    }
  }
  for (const Locus& locus : field.given_alone) {
    for (const std::array<int, 2>& part : locus.wire) {
      for (const int tree : mesh.trees_around(part[0])) {
        if (const std::optional<Point> point = mesh.point_in(tree, middle_of(part))) places.push_back({tree, *point});
      }
    }
  }
  return places;
}

void refuse_hinge(const CoarseMesh& mesh, const FreeBody& body, const std::vector<int>& part_of) {
  for (const int tree : body.trees) {
    for (const int vertex : mesh.vertices(tree)) {
      if (std::ranges::all_of(mesh.trees_around(vertex), [&](int other) { return part_of[other] == part_of[tree]; }))
        continue;
      throw InputError(
          fmt::format("the body at {} is free to move, but for an edge or a point that it shares with another at {}; "
                      "hold one of its "
                      "faces with -dirichlet_GROUP",
                      to_string(mesh.map(mesh.root(tree)).centre()), to_string(mesh.points()[vertex])));
    }
  }
}

std::vector<FreeBody> unheld_bodies(const CoarseMesh& mesh, const Field& field) {
  std::vector<std::vector<int>> parts =
      loose_parts(mesh, Joint::face, [&](int tree) { return field.dirichlet[tree] != 0; });
  if (parts.empty()) return {};
  const std::vector<int> part_of = parts_by_tree(mesh, parts);
  std::vector<RigidBody> bodies;
  bodies.reserve(parts.size());
  for (const std::vector<int>& trees : parts) bodies.emplace_back(mesh, field, trees);
  for (const Place& place : points_of_supports(mesh, field)) {
    if (part_of[place.tree] >= 0) bodies[part_of[place.tree]].add(place);
  }
  std::vector<FreeBody> result;
  for (std::size_t part = 0; part < parts.size(); ++part) {
    FreeBody body = bodies[part].freedom();
    if (body.motions.empty()) continue;
    body.trees = std::move(parts[part]);
    refuse_hinge(mesh, body, part_of);
    result.push_back(std::move(body));
  }
  return result;
}

std::string name_of(const Vec3& direction) {
  for (int a = 0; a < 3; ++a) {
    if (std::abs(direction[a]) > 0.9999) return {"xyz"[a]};
  }
  const auto short_form = [&](int a) { return std::round(1000 * direction[a]) / 1000 + 0.0; };
  return to_string({short_form(0), short_form(1), short_form(2)});
}

}  // namespace

std::vector<FreeBody> free_bodies(const Physics& physics, const Forest& forest, Basis basis) {
  if (physics.law == Law::diffusion) return floating_parts(physics, forest, basis);
  return unheld_bodies(forest.mesh(), physics.fields(forest, basis).front());
}

std::string describe(std::span<const Motion> motions) {
  std::vector<std::string> shifts;
  std::vector<std::string> turns;
  for (const Motion& motion : motions)
    motion.is_rotation() ? turns.push_back(name_of(motion.turn)) : shifts.push_back(name_of(motion.shift));
  std::string text = shifts.empty() ? "" : "move along " + listed(shifts);
  if (turns.empty()) return text;
  return fmt::format("{}{}rotate about {} through {}", text, text.empty() ? "" : ", and to ", listed(turns),
                     to_string(motions.back().centre));
}

}  // namespace hangfem
