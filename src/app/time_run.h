#pragma once

#include "app/run.h"

namespace hangfem {

class Evolution;

/// A run with -time_end. What it reports is of its end, with a `history`.
class TimeRun : public Run {
 public:
  TimeRun(MPI_Comm comm, EquationEntry equation, std::optional<SavedState> resumed);

 private:
  void compute() override;
  [[nodiscard]] Report report() const override;

  [[nodiscard]] std::unique_ptr<Evolution> begin();
  void record_step(const Evolution& evolution);
  void write_frames(const Course& course, bool is_last);
  void save(const Evolution& evolution);

  TimeSettings time_;
  std::optional<std::filesystem::path> history_plot_;
  std::optional<double> frame_interval_;
  Report history_ = Report::array();
  double time_now_ = 0;
  double shown_time_ = -1;  // of the last line on the console
  double shown_at_ = 0;     // by MPI_Wtime
};

}  // namespace hangfem
