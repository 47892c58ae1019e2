#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "solve/adaptivity.h"
#include "solve/system.h"
#include "solve/time/course.h"

namespace hangfem {

class Stepper;

/// A run in time, on a mesh that follows the solution if the settings are adaptive. Everything is collective, and may
/// throw an InputError.
class Evolution {
 public:
  /// The system on a mesh, for a first stage with that shift.
  using SystemMaker = std::function<std::unique_ptr<System>(const Forest&, double shift)>;
  struct Settings {
    TimeSettings time;
    AdaptiveSettings adaptive;
    int lowest_level = 0;  ///< No cell gets coarser.
    int first_level = 0;   ///< Adaptive steps count from this one.
  };

  /// Starts from the initial data at the time 0.
  Evolution(SystemMaker make_system, const Settings& settings, const Forest& forest);
  /// Continues a course, whose states `states` has in their carried form. Its first step is the last of that course
  /// once more, which restores all that follows from it.
  Evolution(SystemMaker make_system, const Settings& settings, const Forest& forest, Course course,
            const Snapshot& states);
  Evolution(const Evolution&) = delete;
  Evolution& operator=(const Evolution&) = delete;
  Evolution(Evolution&&) = delete;
  Evolution& operator=(Evolution&&) = delete;
  ~Evolution();

  [[nodiscard]] bool is_over() const;
  /// As Stepper::step. It is taken again on a finer mesh for as long as that gains much.
  SystemSolution step();

  // Of the last step.
  [[nodiscard]] const std::shared_ptr<System>& system() const { return system_; }
  [[nodiscard]] const Course& course() const { return course_; }
  /// The states of the course, carried, one after the other.
  [[nodiscard]] std::vector<double> carried_states() const;
  /// If the mesh follows the solution.
  [[nodiscard]] const std::optional<AdaptiveStep>& estimate() const { return estimate_; }
  /// The greatest of all steps, as a share of the tolerance; or 0 if there is none.
  [[nodiscard]] double worst_estimate() const { return worst_estimate_; }

 private:
  void set_up(const Forest& forest);
  void start();
  /// Returns by node a function that is not zero where cells were merged.
  std::vector<double> take_states(const Snapshot& states);
  void move_to(const Forest& forest);
  /// Estimates the error of the last step, and returns a mesh that is worth the change, if there is one.
  std::optional<Tracked> review(std::span<const double> u);

  SystemMaker make_system_;
  Settings settings_;
  std::shared_ptr<System> system_;
  Course course_;
  std::unique_ptr<Stepper> stepper_;
  std::optional<Forest> next_mesh_;
  std::optional<AdaptiveStep> estimate_;
  double tolerance_ = 0;
  double worst_estimate_ = 0;
};

}  // namespace hangfem
