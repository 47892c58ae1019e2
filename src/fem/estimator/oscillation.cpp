#include "fem/estimator/oscillation.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include <fmt/core.h>

#include "base/communication.h"
#include "base/warning.h"
#include "fem/dofs/region_index.h"
#include "fem/element/quadrature.h"
#include "fem/estimator/dense_samples.h"
#include "fem/operator/batch_points.h"

namespace hangfem {
namespace {

// What a datum does to its equation.
enum class Effect : std::uint8_t { adds, absorbs, stiffens, fixes, strains };

// For a prestrain, the number is that of its factor.
using DataVisitor = std::function<void(Effect, int equation, const SampledPiece&)>;

void for_each_piece(const DenseSampler& sampler, const BalanceLaw& law, const DataVisitor& visit) {
  const auto as = [&](Effect effect, int equation) {
    return [&visit, effect, equation](const SampledPiece& piece) { visit(effect, equation, piece); };
  };
  const Physics& physics = *law.physics;
  sampler.in_cells(physics.coefficient, as(Effect::stiffens, 0));
  sampler.in_cells(physics.reaction, as(Effect::absorbs, 0));
  for (int factor = 0; factor < 2 && physics.has_prestress(); ++factor)
    sampler.in_cells(physics.prestrain[factor], as(Effect::strains, factor));
  for (const FacetFormula& alpha : physics.robin) sampler.on_faces(alpha, false, as(Effect::absorbs, 0));
  for (const int c : law.components) {
    sampler.in_cells(physics.equations[c].source, as(Effect::adds, c));
    for (const FacetFormula& load : physics.equations[c].loads) sampler.on_faces(load, false, as(Effect::adds, c));
    for (const FacetFormula& value : physics.equations[c].dirichlet)
      sampler.on_faces(value, true, as(Effect::fixes, c));
  }
}

// The integral of how far the samples lie beyond what smooth data could reach, given the values that the mesh has seen.
// A stiffness counts by its relative change, since a small inclusion does no more than a rigid one or a hole.
double excess(const SampledPiece& piece, bool relative) {
  if (piece.seen.empty() || piece.samples.empty()) return 0;
  const auto [lowest, highest] = std::ranges::minmax(piece.seen);
  const double reach = highest - lowest + 1e-12 * std::max(std::abs(lowest), std::abs(highest));
  double sum = 0;
  for (const double value : piece.samples) {
    const double beyond = std::max({value - highest - reach, lowest - reach - value, 0.0});
    sum += relative ? std::pow(beyond / std::max(std::abs(value), highest), 2) : beyond;
  }
  return piece.size * sum / static_cast<double>(piece.samples.size());
}

// The solution and the law at one point of a cell.
struct CellState {
  std::size_t number = 0;  // in the order of Nodes::for_each_cell
  double width = 0;
  PointState state{};
  PointTerms terms{};
};

CellState state_in(const Nodes& nodes, const RegionIndex& regions, std::span<const double> fields,
                   const BalanceLaw& law, const Cell& cell) {
  const auto [batch, lane] = regions.containing(cell.order);
  const int in_region = batch->lattice->cell_at(batch->roots[lane], inner_point(cell));
  std::vector<int> numbers;
  nodes.cell_numbers(*batch, lane, in_region, numbers);
  const Tabulation& rule = tabulation(batch->lattice->element());
  const std::size_t q = rule.points.size() / 2;
  const CellMap map = nodes.mesh().map(cell);
  const Frame jacobian = map.jacobian(rule.points[q].xi);
  CellState result{batch->cell_number(lane, in_region),
                   std::pow(std::abs(determinant(jacobian)), 1.0 / nodes.mesh().dimension())};
  for (std::size_t f = 0; f < fields.size() / nodes.count(); ++f) {
    for (std::size_t i = 0; i < numbers.size(); ++i) {
      result.state[f].value += fields[f * nodes.count() + numbers[i]] * rule.values[q][i];
      result.state[f].gradient += fields[f * nodes.count() + numbers[i]] * rule.gradients[q][i];
    }
    result.state[f].gradient = dual(jacobian) * result.state[f].gradient;
  }
  const Site site{cell, map.position(rule.points[q].xi), cell_width(cell.shape, determinant(jacobian))};
  law.at(cell, rule.points[q].xi, site, result.state, result.terms);
  return result;
}

// The energy that a missed feature adds within its cell.
double squared_error(Effect effect, int e, double missed, const CellState& cell, const BalanceLaw& law, int dimension) {
  const double stiffness = cell.terms[e].stiffness;
  if (effect == Effect::stiffens) {
    double density = 0;
    for (const int c : law.components) density += dot(cell.terms[c].gradient, cell.state[c].gradient);
    return missed * density;
  }
  const double flux = missed * (effect == Effect::adds      ? 1
                                : effect == Effect::absorbs ? cell.state[e].value
                                                            : stiffness / cell.width);
  return flux * flux * std::pow(cell.width, 2 - dimension) / stiffness;
}

// The integrals of one option's formulas.
struct Tally {
  double wrong = 0;
  double total = 0;
  double worst = 0;  // in one cell
  Vec3 position{};
};

// For each formula and its inverse, in the same order on all ranks.
std::map<std::string, std::array<Tally, 2>> empty_tallies(const BalanceLaw& law) {
  std::map<std::string, std::array<Tally, 2>> tallies;
  const auto add = [&](const Formula& formula) {
    if (!formula.constant()) tallies[formula.name()];
  };
  const auto add_on_faces = [&](const std::vector<FacetFormula>& list) {
    std::ranges::for_each(list, add, &FacetFormula::value);
  };
  std::ranges::for_each(law.physics->coefficient.formulas(), add);
  std::ranges::for_each(law.physics->reaction.formulas(), add);
  for (const CellFormula& factor : law.physics->prestrain) std::ranges::for_each(factor.formulas(), add);
  add_on_faces(law.physics->robin);
  for (const Equation& equation : law.physics->equations) {
    std::ranges::for_each(equation.source.formulas(), add);
    add_on_faces(equation.loads);
    add_on_faces(equation.dirichlet);
  }
  return tallies;
}

double mean_magnitude(std::span<const double> values) {
  const auto add = [](double sum, double value) { return sum + std::abs(value); };
  return std::accumulate(values.begin(), values.end(), 0.0, add) / std::max(static_cast<double>(values.size()), 1.0);
}

void add_piece(const CoarseMesh& mesh, const SampledPiece& piece, bool may_be_wrong, Tally& tally) {
  tally.total += piece.size * std::max(mean_magnitude(piece.seen), mean_magnitude(piece.samples));
  if (piece.samples.empty() || !may_be_wrong) return;
  const double mean =
      std::reduce(piece.samples.begin(), piece.samples.end()) / static_cast<double>(piece.samples.size());
  const double wrong = piece.size * std::abs(mean - piece.mean);
  tally.wrong += wrong;
  if (wrong > tally.worst) tally = {tally.wrong, tally.total, wrong, mesh.map(piece.cell).centre()};
}

SampledPiece inverse_of(SampledPiece piece) {
  for (std::vector<double>* list : {&piece.seen, &piece.samples}) {
    std::erase_if(*list, [](double value) { return value <= 0; });
    for (double& value : *list) value = 1 / value;
  }
  piece.mean = mean_magnitude(piece.seen);
  return piece;
}

// A stiffness that grows without bound towards a point does no harm, unlike a layer of another material.
bool has_plateaus(std::span<const double> samples) {
  std::size_t repeats = 0;
  for (std::size_t k = 1; k < samples.size(); ++k) repeats += samples[k] == samples[k - 1] ? 1 : 0;
  return 4 * repeats > samples.size();
}

MissedData most_missed(const Nodes& nodes, const BalanceLaw& law, std::span<const double> sizes, bool fine_too) {
  // A formula that vanishes on a curve is a little off zero on the mesh's faces, and nowhere else.
  constexpr double notable_value = 0.25;
  auto tallies = empty_tallies(law);
  for_each_piece(DenseSampler(nodes, fine_too), law, [&](Effect effect, int equation, const SampledPiece& piece) {
    if (!std::isfinite(piece.mean)) return;
    const auto is_notable = [&](double value) { return std::abs(value) > notable_value * sizes[equation]; };
    const bool may_be_wrong = effect == Effect::stiffens
                                  ? has_plateaus(piece.samples)
                                  : effect != Effect::fixes || std::ranges::any_of(piece.samples, is_notable);
    std::array<Tally, 2>& own = tallies[piece.formula->name()];
    add_piece(nodes.mesh(), piece, may_be_wrong, own[0]);
    if (effect == Effect::stiffens) add_piece(nodes.mesh(), inverse_of(piece), may_be_wrong, own[1]);
  });
  MissedData result;
  for (const auto& [option, both] : tallies) {
    for (const Tally& own : both) {
      const std::vector<Tally> all = gather_all(nodes.comm(), own);
      const double wrong = global_sum(nodes.comm(), own.wrong);
      const double total = global_sum(nodes.comm(), own.total);
      if (wrong > result.share * total)
        result = {option, wrong / total, std::ranges::max(all, {}, &Tally::worst).position};
    }
  }
  return result;
}

}  // namespace

void raise_to_oscillation(const Nodes& nodes, std::span<const double> fields, const BalanceLaw& law,
                          std::span<double> squares) {
  std::optional<RegionIndex> regions;
  for_each_piece(DenseSampler(nodes), law, [&](Effect effect, int equation, const SampledPiece& piece) {
    double missed = excess(piece, effect == Effect::stiffens);
    if (missed == 0) return;
    const Vec3 centre = nodes.mesh().map(piece.cell).centre();
    if (effect == Effect::strains) missed *= law.physics->prestrain[1 - equation].in(piece.cell)(centre);
    if (!regions) regions.emplace(nodes);
    const CellState cell = state_in(nodes, *regions, fields, law, piece.cell);
    const double square = squared_error(effect, equation, missed, cell, law, nodes.mesh().dimension());
    squares[cell.number] = std::max(squares[cell.number], nodes.mesh().turn(centre) * square);
  });
}

MissedData missed_data(const Nodes& nodes, std::span<const double> fields, const BalanceLaw& law, double negligible) {
  if (empty_tallies(law).empty()) return {};
  std::vector<double> sizes(law.physics->components(), INFINITY);
  for (int e = 0; e < std::ssize(sizes) && !on_all_ranks(nodes.comm(), fields.empty()); ++e) {
    sizes[e] = 0;
    for (const double value : nodes.component(fields, e)) sizes[e] = std::max(sizes[e], std::abs(value));
    sizes[e] = global_max(nodes.comm(), sizes[e]);
  }
  // The fine cells only add to the totals, and would take as long as the loads did. So they are left out at first.
  return most_missed(nodes, law, sizes, false).share < negligible ? MissedData() : most_missed(nodes, law, sizes, true);
}

void warn_of_missed_data(const Nodes& nodes, std::span<const double> fields, const BalanceLaw& law) {
  constexpr double most = 0.5;
  const MissedData missed = missed_data(nodes, fields, law, most);
  if (missed.share <= most) return;
  warn(
      nodes.comm(),
      fmt::format(
          "the mesh is too coarse for {}, and gets {:.0f}% of it wrong, most in the cell at {}; refine there, or adapt",
          missed.option, 100 * std::min(missed.share, 1.0), to_string(missed.position)));
}

}  // namespace hangfem
