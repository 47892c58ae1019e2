#pragma once

// Guesses how long a solve takes with either kind of smoother, for -smoother auto. The unit is the time of a Chebyshev
// iteration on one unknown. Everything is collective, and the same on any number of ranks.

#include <functional>

#include "mg/smoothers/regions/region_plan.h"

namespace hangfem {

/// `softest` gives `lfa::softest_high_mode` of a coarse cell.
double chebyshev_time(const Forest& forest, const std::function<double(int tree)>& softest);

/// With a plan that is made.
double region_time(const Forest& forest, const RegionPlan& plan);

/// With the cheapest plan that so many analyses could find, and those too.
double least_region_time(const Forest& forest, std::size_t analyses);

}  // namespace hangfem
