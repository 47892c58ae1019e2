#include "problem/floating_parts.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/communication.h"
#include "base/error.h"
#include "fem/loads.h"
#include "fem/point_values.h"
#include "mesh/connectivity.h"

namespace hangfem {
namespace {

// Quadrature, or a polygon in place of a curve, can leave this share of compatible data unbalanced.
constexpr double tolerated_imbalance = 0.05;
// Beside the stiffness of a coarse cell. A stiff spring would pin a point, which coarse levels approximate badly.
constexpr double spring = 0.01;

}  // namespace

void anchor_floating_parts(const CoarseMesh& mesh, LinearProblem& problem) {
  FacetMask holds = problem.fixed(mesh);
  for (const auto& [facets, alpha] : problem.form.robin) {
    if (alpha.constant() != 0.0) holds = holds | facets;
  }
  const auto is_held = [&](int tree) { return holds[tree] != 0 || problem.form.reaction.in(tree).constant() != 0.0; };
  problem.floating.assign(mesh.tree_count(), -1);
  for (const std::vector<int>& trees : loose_parts(mesh, Joint::vertex, is_held)) {
    for (const int tree : trees) problem.floating[tree] = static_cast<int>(problem.form.anchors.size());
    const CellMap map = mesh.map(mesh.root(trees.front()));
    const Vec3 xi = inner_xi(mesh.root(trees.front()).shape);
    const double size = std::pow(std::abs(determinant(map.jacobian(xi))), 1 - 2.0 / mesh.dimension());
    const double stiffness = problem.form.at(trees.front(), map.position(xi)).stiffness;
    problem.form.anchors.push_back({{trees.front(), {}}, spring * size * stiffness});
  }
}

FloatingParts::FloatingParts(const Nodes& nodes, const LinearProblem& problem)
    : nodes_(&nodes), anchors_(problem.form.anchors) {
  if (anchors_.empty()) return;
  parts_.assign(nodes.count(), -1);
  nodes.for_each_node([&](int number, const Place& place) { parts_[number] = problem.floating[place.tree]; });
  shares_.resize(nodes.count());
  add_load(nodes, Formula("1", "1"), shares_);
  const std::vector<double> volumes = sums([&](std::size_t node) { return shares_[node]; });
  for (std::size_t node = 0; node < parts_.size(); ++node)
    shares_[node] /= parts_[node] >= 0 ? volumes[parts_[node]] : 1;
}

std::vector<double> FloatingParts::sums(const std::function<double(std::size_t)>& term) const {
  std::vector<double> result(anchors_.size());
  for (std::size_t node = 0; node < parts_.size(); ++node) {
    if (parts_[node] >= 0) result[parts_[node]] += term(node);
  }
  sum_over_ranks(nodes_->comm(), result);
  return result;
}

double FloatingParts::balance(std::span<double> load) const {
  const std::vector<double> net = sums([&](std::size_t node) { return load[node]; });
  const std::vector<double> gross = sums([&](std::size_t node) { return std::abs(load[node]); });
  double imbalance = 0;
  for (std::size_t part = 0; part < net.size(); ++part) {
    if (gross[part] > 0) imbalance = std::max(imbalance, std::abs(net[part]) / gross[part]);
    if (imbalance <= tolerated_imbalance) continue;
    const Vec3 at = nodes_->mesh().position(anchors_[part].vertex);
    throw InputError(fmt::format(
        "the data is incompatible: the part of the domain at ({:g}, {:g}, {:g}) has only Neumann conditions, so its "
        "source and boundary flux must sum to 0, not {:.4g}; balance them, or give a Dirichlet or Robin condition",
        at[0], at[1], at[2], net[part]));
  }
  for (std::size_t node = 0; node < parts_.size(); ++node) {
    if (parts_[node] >= 0) load[node] -= net[parts_[node]] * shares_[node];
  }
  return imbalance;
}

void FloatingParts::remove_means(std::span<double> u) const {
  const std::vector<double> means = sums([&](std::size_t node) { return u[node] * shares_[node]; });
  for (std::size_t node = 0; node < parts_.size(); ++node) u[node] -= parts_[node] >= 0 ? means[parts_[node]] : 0;
}

void FloatingParts::rest_on_anchors(std::span<double> u) const {
  std::vector<double> levels;
  levels.reserve(anchors_.size());
  for (const Anchor& anchor : anchors_) levels.push_back(value_at(*nodes_, u, anchor.vertex));
  for (std::size_t node = 0; node < parts_.size(); ++node) u[node] -= parts_[node] >= 0 ? levels[parts_[node]] : 0;
}

}  // namespace hangfem
