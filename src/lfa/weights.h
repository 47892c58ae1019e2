#pragma once

#include <functional>
#include <vector>

#include "lfa/analysis.h"

namespace hangfem::lfa {

using Cost = std::function<double(std::span<const double> weights)>;

/// The positive weights up to `highest` that make `cost` least, and that cost. By Nelder–Mead from `start`, with at
/// most that many evaluations.
std::pair<std::vector<double>, double> minimise(const Cost& cost, std::vector<double> start, double highest,
                                                int evaluations);

/// Those of a method: one for each colour, or one for all if it is composite or its stages differ in their colours.
std::vector<double> weights_of(const Method& method);

/// Such weights that make a factor least.
std::vector<double> optimal_weights(Method method, const Sweeps& sweeps, Measure measure, const Sampling& sampling);

}  // namespace hangfem::lfa
