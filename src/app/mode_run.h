#pragma once

#include "app/run.h"
#include "solve/modes.h"

namespace hangfem {

/// A run with -modes. Its fields are the shapes mode_1, mode_2, and so on.
class ModeRun : public Run {
 public:
  ModeRun(MPI_Comm comm, EquationEntry equation, std::optional<SavedState> resumed);

  [[nodiscard]] const Modes& modes() const { return modes_; }

 private:
  Approximation solve(const Forest& forest, const std::optional<Snapshot>& last, const Forecast& is_last) override;
  void warn_of_doubts() const override;
  void derive(bool /*for_files*/) override {}
  [[nodiscard]] std::vector<NodalField> fields(bool all) const override;
  [[nodiscard]] std::vector<NodalField> planned_fields() const override { return fields(true); }
  [[nodiscard]] std::span<const double> states() const override { return modes_.shapes; }
  [[nodiscard]] std::size_t state_count() const override { return count_; }
  [[nodiscard]] Report figures() const override;
  [[nodiscard]] Report report() const override;

  int count_;
  Modes modes_;
};

}  // namespace hangfem
