#include "solve/linear/residual_check.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace hangfem {
namespace {

// Where nothing flows, no share of it means anything. So this share of what the supports would carry, if u were moved
// by its own size, counts as passing through.
constexpr double least_throughput = 0.01;

struct Balance {
  double net = 0;
  double gross = 0;
  double hold = 0;  // of the reaction and the Robin terms

  void add(double inflow) {
    net += inflow;
    gross += std::abs(inflow);
  }
};

double largest_magnitude(MPI_Comm comm, std::span<const double> values) {
  const auto larger = [](double a, double b) { return std::max(std::abs(a), std::abs(b)); };
  return global_max(comm, std::reduce(values.begin(), values.end(), 0.0, larger));
}

// Adds what enters one component through faces to `balance`, and the terms on faces to the skeleton of its `residual`,
// which has those of the cells and is not yet reduced.
void add_faces(const LinearSolver& solver, int component, std::span<const double> u, std::span<const double> loads,
               std::span<double> residual, Balance& balance) {
  const DofMap& space = solver.space().dofs();
  const int interior = space.nodes().interior_count();
  const SkeletonTerms& terms = solver.levels().finest_operator().stiffness().skeleton_terms();
  const bool has_terms = global_max(space.comm(), terms.size()) > 0;
  const bool has_fluxes = has_terms || !solver.levels().finest_operator().physics().equations[component].loads.empty();
  std::vector<double> given(loads.begin(), loads.end());
  std::vector<double> robin(has_fluxes ? space.nodes().skeleton_count() : 0);
  std::vector<double> holds(robin.size());  // Unlike the sum of a row, its diagonal never vanishes.
  given.resize(robin.size());
  terms.multiply_add(u.data() + interior, robin.data(), component);
  const auto add_hold = [&](std::span<const int> numbers, std::span<const double> matrix) {
    for (std::size_t i = 0; i < numbers.size(); ++i)
      holds[numbers[i] - interior] += matrix[i * numbers.size() + i] * u[numbers[i]];
  };
  terms.for_each_matrix(add_hold, component);
  space.reduce(residual.data() + interior);
  for (double* skeleton : {given.data(), robin.data(), holds.data()}) {
    if (has_fluxes) space.reduce(skeleton);
  }
  for (int node = interior; node < space.owned_nodes() && has_fluxes; ++node) {
    const double flux = given[node - interior] - robin[node - interior];
    const double hold = std::abs(holds[node - interior]);
    balance.add(hold > penalty_ratio * std::abs(flux) ? -residual[node] : flux);
    balance.hold += hold;
    residual[node] += flux;
  }
  for (int node = space.first_dirichlet_node(); node < space.first_hanging_node(); ++node) balance.add(-residual[node]);
}

// Moves the held part of a reduced residual to the balances, as the reactions of the supports.
void add_held_reactions(const DofMap& space, std::span<double> residual, std::span<Balance> balances) {
  for (const DofMap::HeldNode& each : space.held()) {
    const auto entry = [&](int c) -> double& {
      return space.nodes().component(residual, c)[space.nodes().interior_count() + each.node];
    };
    const Vec3 part = each.hold.projector * Vec3{entry(0), entry(1), space.components() == 3 ? entry(2) : 0};
    for (int c = 0; c < space.components(); ++c) {
      balances[c].add(-part[c]);
      entry(c) -= part[c];
    }
  }
}

}  // namespace

ResidualCheck check_residual(const LinearSolver& solver, std::span<const double> u, NodalData data,
                             double good_enough) {
  const FunctionSpace& space = solver.space();
  const Nodes& nodes = space.nodes();
  std::vector<Balance> balances(space.components());
  for (int c = 0; c < space.components(); ++c) {
    for (const double source : nodes.component(std::span(data.sources), c)) balances[c].add(source);
  }
  for (std::size_t node = 0; node < data.absorption.size(); ++node) {
    balances.front().add(-data.absorption[node] * u[node]);
    balances.front().hold += std::abs(data.absorption[node] * u[node]);
  }
  std::vector<double> residual =
      solver.levels().finest_operator().stiffness().residual_in_cells(u, std::move(data.sources));
  Balance all;
  double largest_residual = 0;
  double square = 0;
  const Physics& physics = solver.levels().finest_operator().physics();
  // A hoop stress takes up radial forces.
  const bool is_general = physics.law == Law::general || space.mesh().is_axisymmetric();
  for (int c = 0; c < space.components(); ++c) {
    if (const std::span<const double> own = nodes.component(std::span(residual), c); is_general) {
      balances[c].add(std::reduce(own.begin(), own.end()) - balances[c].net);  // what its terms absorb
    }
    add_faces(solver, c, nodes.component(u, c), data.loads[c], nodes.component(std::span(residual), c), balances[c]);
  }
  add_held_reactions(space.dofs(), residual, balances);
  for (int c = 0; c < space.components(); ++c) {
    all.net = std::hypot(all.net, global_sum(space.comm(), balances[c].net));
    all.gross += global_sum(space.comm(), balances[c].gross);
    all.hold += global_sum(space.comm(), balances[c].hold);
    const std::span<const double> owned = nodes.component(std::span(residual), c).first(space.dofs().owned_nodes());
    largest_residual = std::max(largest_residual, largest_magnitude(space.comm(), owned));
    square += std::transform_reduce(owned.begin(), owned.end(), owned.begin(), 0.0);
  }
  ResidualCheck result;
  result.norm = std::sqrt(global_sum(space.comm(), square));
  const double size = largest_magnitude(space.comm(), u);
  if (size == 0 || space.counts().unknowns == 0) return result;
  result.residual_scale = solver.least_diagonal() * size;
  const bool is_fixed = space.counts().dirichlet > 0 || space.components() > 1 || all.hold == 0;
  const double hold = is_fixed ? result.residual_scale : std::min(all.hold, result.residual_scale);
  const double throughput = std::max(all.gross / 2, least_throughput * hold);
  result.imbalance = all.net / throughput;
  result.scaled_residual = largest_residual / result.residual_scale;
  if (result.scaled_residual <= good_enough && result.imbalance <= good_enough) return result;

  result.residual = space.unknowns_of(residual);
  const OwnedVec diagonal = diagonal_of(solver.matrix());
  const OwnedVec x = space.vector();
  // The flux through a penalty comes from the cells too, so rounding in its own terms explains nothing.
  const std::vector<double> in_cells = solver.levels().finest_operator().stiffness().diagonal_in_cells();
  const double terms = std::transform_reduce(in_cells.begin(), in_cells.end(), u.begin(), 0.0, std::plus(),
                                             [](double a, double b) { return std::abs(a * b); });
  result.rounding = std::numeric_limits<double>::epsilon() * global_sum(space.comm(), terms) / throughput;
  check(VecPointwiseDivide(x, result.residual, diagonal));
  result.scaled_residual = largest_magnitude(space.comm(), std::span(Reading(x).data(), space.size())) / size;
  return result;
}

}  // namespace hangfem
