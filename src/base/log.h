#pragma once

// Parts of a run for PETSc's -log_view, while in scope. They cost nothing without it.

namespace hangfem {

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
