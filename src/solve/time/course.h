#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

namespace hangfem {

struct TimeSettings {
  double end = 0;
  std::optional<double> step;    ///< or else it follows the error
  double first_share = 0x1p-16;  ///< of the whole time, which the first of such steps takes
  bool sets_tolerance = false;   ///< whether the user's -ts_* options do
};

/// All that the next steps of a run in time depend on.
struct Course {
  std::vector<double> times;                ///< of the last few states, ascending
  std::vector<std::vector<double>> states;  ///< by node
  std::int64_t steps = 0;                   ///< that lead to the last
  double next_step = 0;                     ///< 0 before the first
  /// Up to this step, the states hold the jump of a start or of a new mesh, which says nothing about the step's error.
  std::int64_t unchecked_until = 3;
  std::vector<double> ranges;  ///< the greatest that each field has had

  [[nodiscard]] double time() const { return times.back(); }
  /// The polynomial through the last `count` states, or through all there are; and its derivative.
  [[nodiscard]] std::vector<double> state_at(double time, std::size_t count = 3) const;
  [[nodiscard]] std::vector<double> rate_at(double time, std::size_t count = 3) const;
  /// Makes the last step the next.
  void undo();
};

}  // namespace hangfem
