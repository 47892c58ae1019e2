#include "mg/smoothers/cell_bound.h"

#include <Eigen/Eigenvalues>
#include <map>
#include <numeric>

#include "base/communication.h"
#include "fem/kernels/stiffness_tables.h"

namespace hangfem {
namespace {

constexpr std::size_t most_kinds = 8;

using Kind = std::pair<const Element*, std::array<double, all_terms(3)>>;

// The terms of a region, relative to the first and rounded. Nothing unless it is a box.
std::optional<Kind> kind_of(const Block& block, int lane) {
  const Element& element = block.lattice().element();
  if ((block.layout() != Layout::box && block.layout() != Layout::uniform && block.layout() != Layout::affine) ||
      !is_tensor_product(element))
    return std::nullopt;
  Kind kind{&element, {}};
  const auto* terms = block.values().as<double>() + lane;
  for (std::ptrdiff_t m = 0; m < block.terms(); ++m)
    kind.second[m] = std::round(1e4 * terms[m * batch_width] / terms[0]) / 1e4;
  for (int b = 0; b < element.dimension(); ++b) {
    for (int a = 0; a < b; ++a) {
      if (kind.second[term_of(a, b)] != 0) return std::nullopt;
    }
  }
  return kind;
}

double largest_in_cell(const Kind& kind) {
  const auto& [element, terms] = kind;
  const Eigen::Index n = element->node_count();
  const int count = all_terms(element->dimension());
  const auto* tables = cell_tables(*element, {0, 1, 2}).as<double>();
  Eigen::MatrixXd matrix(n, n);
  for (Eigen::Index k = 0; k < n * n; ++k)
    matrix(k) = std::inner_product(terms.begin(), terms.begin() + count, tables + k * count, 0.0);
  const Eigen::VectorXd scale = matrix.diagonal().cwiseSqrt().cwiseInverse();
  matrix = scale.asDiagonal() * matrix * scale.asDiagonal();
  return Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>(matrix, Eigen::EigenvaluesOnly).eigenvalues().maxCoeff();
}

double largest_on_rank(const Stiffness& stiffness) {
  std::map<Kind, double> known;
  double largest = 0;
  for (std::size_t b = 0; b < stiffness.blocks().size(); ++b) {
    for (int lane = 0; lane < stiffness.nodes().batches()[b].lanes(); ++lane) {
      const std::optional<Kind> kind = kind_of(stiffness.blocks()[b], lane);
      if (!kind || known.size() > most_kinds) return INFINITY;
      if (!known.contains(*kind)) largest = std::max(largest, known[*kind] = largest_in_cell(*kind));
    }
  }
  return largest;
}

}  // namespace

std::optional<double> largest_by_cells(const Operator& matrix) {
  const Physics& physics = matrix.physics();
  if (physics.components() > 1 || !physics.is_definite || !physics.robin.empty() ||
      matrix.space().mesh().is_periodic() || matrix.dofs().counts().hanging > 0)
    return std::nullopt;
  const double largest = global_max(matrix.space().comm(), largest_on_rank(matrix.stiffness()));
  return std::isfinite(largest) ? std::optional(largest) : std::nullopt;
}

}  // namespace hangfem
