#include "lfa/weights.h"

#include <nlopt.h>

#include <algorithm>
#include <exception>
#include <memory>
#include <numeric>

namespace hangfem::lfa {
namespace {

struct Search {
  const Cost* cost = nullptr;
  nlopt_opt handle = nullptr;
  std::exception_ptr failure;  // must not pass through NLopt's C code
};

double evaluate(unsigned count, const double* weights, double* /*gradient*/, void* data) {
  Search& search = *static_cast<Search*>(data);
  try {
    return (*search.cost)({weights, count});
  } catch (...) {
    search.failure = std::current_exception();
    nlopt_force_stop(search.handle);
    return 0;
  }
}

}  // namespace

std::pair<std::vector<double>, double> minimise(const Cost& cost, std::vector<double> start, double highest,
                                                int evaluations) {
  constexpr double lowest = 0.01;
  constexpr double tolerance = 1e-3;
  for (double& weight : start) weight = std::clamp(weight, lowest, highest);
  const std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> owner(nlopt_create(NLOPT_LN_NELDERMEAD, start.size()),
                                                                     nlopt_destroy);
  Search search{&cost, owner.get(), {}};
  nlopt_set_min_objective(search.handle, evaluate, &search);
  nlopt_set_lower_bounds1(search.handle, lowest);
  nlopt_set_upper_bounds1(search.handle, highest);
  nlopt_set_initial_step1(search.handle, 0.15);
  nlopt_set_xtol_abs1(search.handle, tolerance);
  nlopt_set_maxeval(search.handle, evaluations);
  double least = 0;
  nlopt_optimize(search.handle, start.data(), &least);  // However it ends, it leaves the best weights that it met.
  if (search.failure) std::rethrow_exception(search.failure);
  return {start, least};
}

std::vector<double> weights_of(const Method& method) {
  const Stage& first = method.stages.front();
  const auto like_first = [&](const Stage& stage) { return stage.colours() == first.colours(); };
  const bool by_colour = !method.composite && std::all_of(method.stages.begin(), method.stages.end(), like_first);
  return by_colour ? first.weights : std::vector{first.weights.front()};
}

std::vector<double> optimal_weights(Method method, const Sweeps& sweeps, Measure measure, const Sampling& sampling) {
  constexpr int evaluations = 400;
  constexpr double highest = 1.99;
  std::vector<double> weights = weights_of(method);

  // The search sees a working set of frequencies only. The worst of all samples joins it, until that adds nothing.
  set_weights(method.stages, weights);
  Factor best = factor(method, sweeps, measure, sampling);
  std::vector<Vec3> working = Harmonics(method).samples({std::gcd(sampling.count, 8), sampling.offset});
  working.push_back(best.frequency);
  const auto cost = [&](std::span<const double> trial) {
    set_weights(method.stages, trial);
    return factor(method, sweeps, measure, working).value;
  };
  constexpr int most_rounds = 16;
  constexpr double negligible = 1e-4;
  for (int round = 0; round < most_rounds; ++round) {
    const auto [trial, hoped] = minimise(cost, weights, highest, evaluations);
    set_weights(method.stages, trial);
    const Factor found = factor(method, sweeps, measure, sampling);
    // The simplex can collapse on a ridge of the maximum, so it starts again as long as it gains.
    const bool gains = found.value < best.value - negligible;
    if (found.value < best.value) {
      best = found;
      weights = trial;
    }
    if (!gains && found.value < hoped + negligible) break;
    working.push_back(found.frequency);
  }
  return weights;
}

}  // namespace hangfem::lfa
