#include "lfa/choice.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <limits>

#include "base/error.h"
#include "lfa/weights.h"

namespace hangfem::lfa {
namespace {

// On each side of the correction. With fewer over points, a V-cycle falls well short of the two-grid factor.
constexpr int least_point_sweeps = 3;
constexpr int most_sweeps = 12;
// Beyond it the sides of a cell no longer deliver what an infinite grid promises.
constexpr double highest_weight = 1.6;
// Of Nelder–Mead. They are few, since there may be thousands of cells.
constexpr int evaluations = 5;

// Measured on a million unknowns. Setting up lines and planes takes as long as many sweeps in each of a solve's cycles.
double cost_of(Kind kind, int sweeps) {
  return has_planes(kind) ? 60 + 15 * sweeps : has_lines(kind) ? 12 + 2 * sweeps : sweeps;
}

// The factor to reach. Another sweep over points is cheap beside the rest of a cycle, and one over blocks is not.
double target(Kind kind) { return has_lines(kind) || has_planes(kind) ? 0.125 : 0.04; }

// The work to reach the target. More digits are of no use, since other cells and levels limit the cycle; fewer are
// dear, since every cell then pays for the added cycles.
double price(const Choice& choice) {
  if (choice.factor >= 1) return std::numeric_limits<double>::max();
  const double shortfall = std::log(target(choice.kind)) / std::log(std::max(choice.factor, target(choice.kind)));
  return choice.cost() * shortfall * shortfall;
}

// Many sweeps over points can afford much over-relaxation, which also reaches smoother modes.
double likely_weight(Kind kind, double sweeps) {
  return has_lines(kind) || has_planes(kind) ? 1 : std::min(highest_weight, 1 + sweeps / (sweeps + 8));
}

double softest_of(const Stencil& stencil) {
  constexpr std::array cosines{1.0, 0.0, -1.0, 0.0};
  double softest = 1;
  for (int i = 1; i < (stencil.dimension == 2 ? 16 : 48); ++i) {
    const Offset quarter_turns{i % 4, i / 4 % 4, i / 16};
    double symbol = 0;
    for (const auto& [offset, weight] : stencil.entries) symbol += weight * cosines[dot(quarter_turns, offset) & 3];
    softest = std::min(softest, symbol);
  }
  return softest;
}

// On each axis. In a flat cell, the modes that points leave lie in narrow ranges of frequency.
int samples_for(const Stencil& stencil, const Choice& choice) {
  if (stencil.dimension == 2) return 16;
  return !choice.extended() && softest_of(stencil) < 0.1 ? 12 : 8;
}

// Those along the edges of the lattice, or the normals of the planes that two such edges span.
std::vector<Offset> directions_of(Shape shape, Kind kind) {
  std::vector<Offset> edges;
  for (const auto& [offset, weight] : linear_interpolation(shape).entries) {
    if (weight == 0.5 && offset > Offset{}) edges.push_back(offset);
  }
  if (has_lines(kind)) return edges;
  std::vector<Offset> normals;
  for (const Offset& a : edges) {
    for (const Offset& b : edges) {
      const Offset normal{a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
      // A zebra's planes of one colour must not touch.
      const auto skips = [&](const Offset& edge) { return std::abs(dot(normal, edge)) > 1; };
      if (normal > Offset{} && std::none_of(edges.begin(), edges.end(), skips) &&
          std::find(normals.begin(), normals.end(), normal) == normals.end()) {
        normals.push_back(normal);
      }
    }
  }
  return normals;
}

// The one whose blocks are least tied to each other: it leaves the least stiffness to a mode that is constant on each.
Offset strongest_direction(Shape shape, const Stencil& stencil, Kind kind) {
  const auto outside = [&](const Offset& direction) {
    const Stage stage = make_stage(kind, stencil.dimension, direction, {1});
    double sum = 0;
    for (const auto& [offset, weight] : stencil.entries) sum += stage.order(offset) == 0 ? weight : 0;
    return sum;
  };
  const std::vector<Offset> directions = directions_of(shape, kind);
  return *std::min_element(directions.begin(), directions.end(),
                           [&](const Offset& a, const Offset& b) { return outside(a) < outside(b) * (1 - 1e-6); });
}

Offset direction_for(Shape shape, const Stencil& stencil, Kind kind, const std::optional<Offset>& given) {
  require_dimensions(kind, stencil.dimension);
  if (!has_lines(kind) && !has_planes(kind)) return {};
  if (!given) return strongest_direction(shape, stencil, kind);
  const std::vector<Offset> all = directions_of(shape, kind);
  const Offset positive = std::max(*given, Offset{-(*given)[0], -(*given)[1], -(*given)[2]});
  if (std::find(all.begin(), all.end(), positive) != all.end()) return *given;
  throw InputError(fmt::format("a {} has no {} in the direction {}", table(shape).name,
                               has_lines(kind) ? "lines" : "planes", fmt::join(*given, ",")));
}

}  // namespace

double Choice::cost() const { return cost_of(kind, sweeps.pre + sweeps.post); }

// Gives up on more sweeps when they would cost the `budget`.
Choice Chooser::tune(Shape shape, const Stencil& stencil, Kind kind, const FixedChoices& fixed, double budget) {
  const int colours = colours_of(kind, fixed.colours);
  const Offset direction = direction_for(shape, stencil, kind, fixed.direction);
  Choice choice{kind, direction, make_stage(kind, stencil.dimension, direction, std::vector(colours, 1.0)), {}, 1};
  const int samples = samples_for(stencil, choice);
  const std::tuple key(shape, kind, direction, colours, samples);
  if (!estimators_.contains(key)) estimators_.try_emplace(key, linear_interpolation(shape), choice.stage, samples);
  Estimator& estimator = estimators_.at(key);
  estimator.set_operator(stencil);

  const auto try_sweeps = [&](int pre, int post) {
    choice.sweeps = {pre, post, fixed.symmetric};
    const auto factor = [&](std::span<const double> trial) { return estimator.two_grid_factor(trial, choice.sweeps); };
    std::vector<double> weights = fixed.weights.empty() ? std::vector{likely_weight(kind, pre + post)} : fixed.weights;
    choice.factor = factor(weights);
    if (fixed.weights.empty() && choice.factor > target(kind)) {
      std::tie(weights, choice.factor) = minimise(factor, weights, highest_weight, evaluations);
    }
    for (int colour = 0; colour < colours; ++colour) choice.stage.weights[colour] = weights[colour % weights.size()];
  };
  if (fixed.sweeps) {
    try_sweeps(fixed.sweeps->first, fixed.sweeps->second);
    return choice;
  }
  for (int count = choice.extended() ? 1 : least_point_sweeps; count <= most_sweeps;) {
    try_sweeps(count, count);
    // A higher weight makes further sweeps better than those so far.
    const double needed = count * std::log(target(kind)) / std::log(std::min(choice.factor, 0.999));
    const double likely = std::min<double>(choice.extended() ? needed : (count + 2 * needed) / 3, most_sweeps);
    count = std::max(count + 1, static_cast<int>(likely));
    if (choice.factor <= target(kind) || cost_of(kind, 2 * count) >= std::min(budget, price(choice))) break;
  }
  return choice;
}

Choice Chooser::choose(Shape shape, const Frame& edges, const FixedChoices& fixed) {
  const Stencil stencil = element_laplacian(shape, edges);
  double budget = std::numeric_limits<double>::max();
  Choice best = tune(shape, stencil, fixed.kind.value_or(Kind::colour), fixed, budget);
  for (const Kind kind : {Kind::zebra_line, Kind::line, Kind::zebra_plane}) {
    budget = price(best);
    if (fixed.kind || cost_of(kind, 2) >= budget || (has_planes(kind) && stencil.dimension == 2)) break;
    Choice choice = tune(shape, stencil, kind, fixed, budget);
    if (price(choice) < budget) best = std::move(choice);
  }
  return best;
}

double predicted_factor(Shape shape, const Frame& edges, const Choice& choice) {
  const Stencil stencil = element_laplacian(shape, edges);
  const Method method{stencil, rediscretised(stencil), linear_interpolation(shape), {choice.stage}, {}};
  return factor(method, choice.sweeps, Measure::two_grid, Sampling{.count = stencil.dimension == 2 ? 64 : 32}).value;
}

double softest_high_mode(Shape shape, const Frame& edges) { return softest_of(element_laplacian(shape, edges)); }

// From the triangular factor of the edges, which turning and mirroring leave as it is.
std::array<int, 6> similarity_key(Shape shape, const Frame& edges) {
  const auto step = [](double value) { return static_cast<int>(std::lround(std::clamp(value / 0.05, -1e9, 1e9))); };
  const Vec3 first = (1 / norm(edges[0])) * edges[0];
  const Vec3 rest = edges[1] - hangfem::dot(first, edges[1]) * first;
  const double width = norm(rest);
  std::array<int, 6> key{static_cast<int>(shape), step(std::log(width / norm(edges[0]))),
                         step(hangfem::dot(first, edges[1]) / width)};
  if (dimension_of(shape) == 2) return key;
  const Vec3 second = (1 / width) * rest;
  const double height = std::abs(hangfem::dot(cross(first, second), edges[2]));
  key[3] = step(std::log(height / norm(edges[0])));
  key[4] = step(hangfem::dot(first, edges[2]) / height);
  key[5] = step(hangfem::dot(second, edges[2]) / height);
  return key;
}

}  // namespace hangfem::lfa
