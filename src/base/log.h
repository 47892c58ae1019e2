#pragma once

// Parts of a run for PETSc's -log_view, while in scope. They cost nothing without it.

namespace hangfem {

/// Adds to the operations of the events in scope. A multiply-add counts as two.
void log_flops(double count);

class LogScope {
 public:
  enum class Kind { event, stage };

  explicit LogScope(const char* name, Kind kind = Kind::event);
  LogScope(const LogScope&) = delete;
  LogScope& operator=(const LogScope&) = delete;
  LogScope(LogScope&&) = delete;
  LogScope& operator=(LogScope&&) = delete;
  ~LogScope();

 private:
  Kind kind_;
  int number_ = -1;
};

}  // namespace hangfem
