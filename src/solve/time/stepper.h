#pragma once

#include <petscts.h>

#include <exception>
#include <vector>

#include "solve/system.h"
#include "solve/time/course.h"

namespace hangfem {

/// A TS on one mesh, which obeys the user's -ts_* options. Its method is BDF2: of second order for the pressure and the
/// fluxes too, L-stable, and with one solve for each step. Its vector is the function by node, so that Dirichlet data
/// have a rate like the rest, and its SNES is a shell that hands each stage to the system. Everything is collective.
class Stepper {
 public:
  /// Keeps references to the system and to the course, which it continues as if it had taken all earlier steps itself.
  /// Throws an InputError for options that PETSc refuses.
  Stepper(System& system, const TimeSettings& settings, Course& course);
  Stepper(const Stepper&) = delete;
  Stepper& operator=(const Stepper&) = delete;
  Stepper(Stepper&&) = delete;
  Stepper& operator=(Stepper&&) = delete;
  ~Stepper() = default;

  [[nodiscard]] bool is_over() const { return course_->time() >= end_ || course_->steps >= most_steps_; }
  [[nodiscard]] bool is_fixed() const { return fixed_step_ > 0; }
  /// Takes a step, and leaves the system in a stage at its end. The iterations are those of all its stages. After a
  /// failure the course is as before.
  SystemSolution step();

 private:
  void connect();
  void read_options();
  void replay();
  void set_state(std::span<const double> u);
  void set_tolerances();
  [[nodiscard]] double next_time() const;
  void choose_next_step(double taken);
  [[nodiscard]] TimeStage stage_at(double time, double shift, const double* u, const double* rate) const;
  void solve_stage(SNES shell, Vec u);
  [[nodiscard]] SystemSolution failed(const std::string& cause);

  System* system_;
  TimeSettings settings_;
  Course* course_;
  std::size_t size_;
  OwnedVec u_;
  OwnedVec work_;
  OwnedVec tolerances_;
  OwnedMat no_matrix_;
  Owned<TS, TSDestroy> ts_;
  TSAdapt adapt_ = nullptr;
  double end_ = 0;
  std::int64_t most_steps_ = 0;
  double fixed_step_ = 0;
  double least_step_ = 0;
  bool is_multistep_ = false;
  std::size_t kept_ = 3;       // the states that the method uses
  bool starts_twice_ = false;  // whether PETSc 3.18 would put another step before the next, to start the method
  int crawled_ = 0;            // steps in a row of the least size
  // While TS is at work:
  bool is_replaying_ = false;
  bool is_in_stage_ = false;
  TimeStage stage_;
  SystemSolution solution_;
  std::exception_ptr error_;
};

}  // namespace hangfem
