#include "solve/time/course.h"

#include <algorithm>

namespace hangfem {
namespace {

// Lagrange's form.
std::vector<double> combined(const Course& course, double time, std::size_t count, bool differentiates) {
  const std::vector<double>& times = course.times;
  const std::size_t first = times.size() - std::min(count, times.size());
  std::vector<double> sum(course.states.back().size());
  for (std::size_t k = first; k < times.size(); ++k) {
    double value = 1;
    double slope = 0;
    for (std::size_t j = first; j < times.size(); ++j) {
      if (j == k) continue;
      slope = (slope * (time - times[j]) + value) / (times[k] - times[j]);
      value *= (time - times[j]) / (times[k] - times[j]);
    }
    const double weight = differentiates ? slope : value;
    std::ranges::transform(sum, course.states[k], sum.begin(), [&](double a, double b) { return a + weight * b; });
  }
  return sum;
}

}  // namespace

std::vector<double> Course::state_at(double time, std::size_t count) const {
  return combined(*this, time, count, false);
}

std::vector<double> Course::rate_at(double time, std::size_t count) const { return combined(*this, time, count, true); }

void Course::undo() {
  next_step = time() - times[times.size() - 2];
  times.pop_back();
  states.pop_back();
  --steps;
}

}  // namespace hangfem
