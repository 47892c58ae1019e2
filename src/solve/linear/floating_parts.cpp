#include "solve/linear/floating_parts.h"

#include <fmt/core.h>

#include <Eigen/LU>
#include <algorithm>

#include "base/communication.h"
#include "base/error.h"
#include "fem/dofs/point_values.h"
#include "fem/operator/loads.h"

namespace hangfem {
namespace {

// Quadrature, or a polygon in place of a curve, can leave this share of compatible data unbalanced. A pressure and a
// total force balance on any polygon, and a small force that nothing bears can bend a part far.
constexpr double tolerated_for_scalars = 0.05;
constexpr double tolerated_for_forces = 0.01;

// Beside the stiffness of a coarse cell. A stiff spring would pin a point, which coarse levels approximate badly.
constexpr double spring = 0.01;

using Row = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, 6, 1>;
using SmallMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, 6, 6>;

double stiffness_in(const CoarseMesh& mesh, const Physics& physics, int tree) {
  const CellMap map = mesh.map(mesh.root(tree));
  const Vec3 xi = inner_xi(mesh.root(tree).shape);
  const double size = std::pow(std::abs(determinant(map.jacobian(xi))), 1 - 2.0 / mesh.dimension());
  return size * physics.material(mesh.root(tree), map.position(xi)).stiffness * mesh.turn(map.position(xi));
}

// Each anchor goes where the motions that the earlier ones leave free are largest.
void add_anchors(const CoarseMesh& mesh, const Physics& physics, const FreeBody& body, std::vector<Anchor>& anchors) {
  const auto count = static_cast<Eigen::Index>(body.motions.size());
  SmallMatrix left = SmallMatrix::Identity(count, count);
  for (Eigen::Index k = 0; k < count; ++k) {
    Anchor best;
    Row largest = Row::Zero(count);
    const auto consider = [&](const Place& place) {
      const Vec3 position = mesh.position(place);
      for (int c = 0; c < physics.components(); ++c) {
        const Row row = left * Row::NullaryExpr(count, [&](Eigen::Index m) { return body.motions[m].at(position)[c]; });
        if (row.norm() <= (1 + 1e-6) * largest.norm()) continue;
        largest = row;
        best = {place, 0, c};
      }
    };
    for (const int tree : std::span(body.trees).first(body.motions.back().is_rotation() ? body.trees.size() : 1)) {
      for (const Point& vertex : table(mesh.root(tree).shape).vertices)
        consider({tree, mesh.root(tree).to_tree(vertex, 1)});
    }
    left -= largest * largest.transpose() / largest.squaredNorm();
    best.stiffness = spring * stiffness_in(mesh, physics, best.vertex.tree);
    anchors.push_back(best);
  }
}

}  // namespace

Anchoring find_anchors(const Physics& physics, const Forest& forest, Basis basis) {
  Anchoring result{physics,
                   physics.law != Law::general ? free_bodies(physics, forest, basis) : std::vector<FreeBody>()};
  for (const FreeBody& body : result.bodies) add_anchors(forest.mesh(), physics, body, result.form.anchors);
  return result;
}

FloatingParts::FloatingParts(const FunctionSpace& space, const Anchoring& anchoring)
    : nodes_(&space.nodes()), anchoring_(&anchoring) {
  if (anchoring.bodies.empty()) return;
  std::vector<int> of_trees(space.mesh().tree_count(), -1);
  for (const FreeBody& body : anchoring.bodies) {
    for (const int tree : body.trees) of_trees[tree] = static_cast<int>(firsts_.size()) - 1;
    firsts_.push_back(firsts_.back() + static_cast<int>(body.motions.size()));
    motions_.resize(std::max(motions_.size(), body.motions.size()), std::vector<double>(space.value_count()));
  }
  bodies_.assign(nodes_->count(), -1);
  nodes_->for_each_node([&](int node, const Place& place) {
    if ((bodies_[node] = of_trees[place.tree]) < 0) return;
    const std::vector<Motion>& own = anchoring.bodies[bodies_[node]].motions;
    const Vec3 position = own.back().is_rotation() ? space.mesh().position(place) : Vec3{};
    for (std::size_t m = 0; m < own.size(); ++m) {
      for (int c = 0; c < space.components(); ++c) space.component(motions_[m], c)[node] = own[m].at(position)[c];
    }
  });
  // A rotation need not meet the constraints exactly, on curved walls or in curved cells of degree 1.
  for (std::vector<double>& motion : motions_) motion = space.at_nodes(space.unknowns_of(motion));
  volumes_.resize(nodes_->count());
  add_load(*nodes_, Formula("1", "1"), volumes_);
  for (const std::vector<double>& other : motions_)
    masses_.push_back(sums([&](int m, std::size_t node) { return volumes_[node] * along(m, node, other); }));
}

std::vector<double> FloatingParts::sums(const std::function<double(int, std::size_t)>& term) const {
  std::vector<double> result(firsts_.back());
  for (std::size_t node = 0; node < bodies_.size(); ++node) {
    const int body = bodies_[node];
    for (int m = 0; body >= 0 && m < firsts_[body + 1] - firsts_[body]; ++m) result[firsts_[body] + m] += term(m, node);
  }
  sum_over_ranks(nodes_->comm(), result);
  return result;
}

double FloatingParts::along(int motion, std::size_t node, std::span<const double> u) const {
  double sum = 0;
  for (std::size_t i = node; i < u.size(); i += bodies_.size()) sum += motions_[motion][i] * u[i];
  return sum;
}

std::vector<double> FloatingParts::solved(const std::vector<std::vector<double>>& columns,
                                          std::vector<double> values) const {
  for (std::size_t body = 0; body + 1 < firsts_.size(); ++body) {
    const int count = firsts_[body + 1] - firsts_[body];
    SmallMatrix matrix(count, count);
    for (int m = 0; m < count; ++m) matrix.col(m) = Row::Map(&columns[m][firsts_[body]], count);
    auto own = Row::Map(&values[firsts_[body]], count);
    own = Row(matrix.partialPivLu().solve(Row(own)));
  }
  return values;
}

void FloatingParts::subtract(std::span<const double> amounts, bool is_load, std::span<double> u) const {
  for (std::size_t node = 0; node < bodies_.size(); ++node) {
    const int body = bodies_[node];
    for (int m = 0; body >= 0 && m < firsts_[body + 1] - firsts_[body]; ++m) {
      const double amount = amounts[firsts_[body] + m] * (is_load ? volumes_[node] : 1);
      for (std::size_t i = node; i < u.size(); i += bodies_.size()) u[i] -= amount * motions_[m][i];
    }
  }
}

FloatingParts::Imbalance FloatingParts::imbalance_of(std::span<const double> load) const {
  const auto length = [&](std::span<const double> u, std::size_t node) {
    double square = 0;
    for (std::size_t i = node; i < u.size(); i += bodies_.size()) square += u[i] * u[i];
    return std::sqrt(square);
  };
  Imbalance result{sums([&](int m, std::size_t node) { return along(m, node, load); })};
  const std::vector<double> gross = sums([&](int m, std::size_t node) { return std::abs(along(m, node, load)); });
  // A load across a motion does no work, but for rounding and for the doubt about the motion.
  const std::vector<double> all =
      sums([&](int m, std::size_t node) { return length(motions_[m], node) * length(load, node); });
  for (int body = 0; body + 1 < std::ssize(firsts_); ++body) {
    const FreeBody& own = anchoring_->bodies[body];
    for (int m = 0, k = firsts_[body]; k < firsts_[body + 1]; ++m, ++k) {
      const double excess = std::abs(result.sums[k]) - std::max(own.doubt, 1e-9) * all[k];
      // A force that is left over has a moment too, which says less.
      const bool is_moment = own.motions[m].is_rotation() && result.share > tolerated_for_forces;
      if (excess <= result.share * gross[k] || is_moment) continue;
      result.share = excess / gross[k];
      result.body = body;
      result.motion = m;
    }
  }
  return result;
}

void FloatingParts::require_compatible(const Imbalance& imbalance, const std::function<double()>& missed_share) const {
  const bool is_scalar = nodes_->basis().components == 1;
  const double tolerated = is_scalar ? tolerated_for_scalars : tolerated_for_forces;
  if (imbalance.share <= tolerated || imbalance.share <= tolerated + missed_share()) return;
  const FreeBody& body = anchoring_->bodies[imbalance.body];
  const Motion& motion = body.motions[imbalance.motion];
  const double sum = imbalance.sums[firsts_[imbalance.body] + imbalance.motion];
  if (is_scalar) {
    throw InputError(
        fmt::format("the data is incompatible: the part of the domain at {} has only Neumann conditions, so its source "
                    "and boundary "
                    "flux must sum to 0, not {:.4g}; balance them, or give a Dirichlet or Robin condition",
                    to_string(motion.centre), sum));
  }
  throw InputError(fmt::format(
      "the body at {} is free to {}, and its loads do not balance: a {} of {:.4g} is left to {}; hold it with "
      "-dirichlet_GROUP or -sliding",
      to_string(nodes_->mesh().map(nodes_->mesh().root(body.trees.front())).centre()), describe(body.motions),
      motion.is_rotation() ? "moment" : "force", sum,
      body.motions.size() > 1 ? "make it " + describe({&motion, 1}) : "do so"));
}

void FloatingParts::balance(const Imbalance& imbalance, std::span<double> load) const {
  subtract(solved(masses_, imbalance.sums), true, load);
}

void FloatingParts::remove_means(std::span<double> u) const {
  subtract(solved(masses_, sums([&](int m, std::size_t node) { return volumes_[node] * along(m, node, u); })), false,
           u);
}

void FloatingParts::rest_on_anchors(std::span<double> u) const {
  std::vector<double> values;
  std::vector<std::vector<double>> columns(motions_.size(), std::vector<double>(firsts_.back()));
  for (const FreeBody& body : anchoring_->bodies) {
    for (std::size_t k = 0; k < body.motions.size(); ++k) {
      const auto& [vertex, stiffness, c] = anchoring_->form.anchors[values.size()];
      for (std::size_t m = 0; m < body.motions.size(); ++m)
        columns[m][values.size()] = body.motions[m].at(nodes_->mesh().position(vertex))[c];
      values.push_back(value_at(*nodes_, nodes_->component(u, c), vertex));
    }
  }
  subtract(solved(columns, std::move(values)), false, u);
}

void FloatingParts::for_each_motion(const std::function<void(std::span<const double>)>& visit) const {
  for (int k = 0; k < firsts_.back(); ++k) {
    std::vector<double> amounts(firsts_.back());
    std::vector<double> motion(nodes_->value_count());
    amounts[k] = -1;
    subtract(amounts, false, motion);
    visit(motion);
  }
}

std::vector<std::string> FloatingParts::notes() const {
  std::vector<std::string> lines;
  for (const FreeBody& body : anchoring_->bodies) {
    if (nodes_->basis().components > 1)
      lines.push_back(
          fmt::format("a body is free to {}; its loads balance, so that motion is removed", describe(body.motions)));
  }
  return lines;
}

}  // namespace hangfem
