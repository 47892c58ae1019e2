#include "app/runs.h"

#include "app/mode_run.h"
#include "app/time_run.h"
#include "base/error.h"
#include "base/options.h"

namespace hangfem {

std::unique_ptr<const Run> completed_run(MPI_Comm comm, EquationEntry equation, std::optional<SavedState> resumed) {
  if (options::given("-time_end") && options::given("-modes"))
    throw InputError("-time_end and -modes ask for two kinds of run; give one");
  Formula::set_time(0);
  std::unique_ptr<Run> run;
  if (options::given("-time_end")) {
    run = std::make_unique<TimeRun>(comm, std::move(equation), std::move(resumed));
  } else if (options::given("-modes")) {
    run = std::make_unique<ModeRun>(comm, std::move(equation), std::move(resumed));
  } else {
    run = std::make_unique<Run>(comm, std::move(equation), std::move(resumed));
  }
  run->run();
  return run;
}

void run_equation(MPI_Comm comm, Topic equation) {
  std::optional<SavedState> resumed = resumed_state(comm, name_of(equation));
  const bool stands_alone = resumed && !options::given("-mesh");
  if (stands_alone) adopt_options(*resumed);
  EquationEntry entry = equation_entry(equation);
  if (stands_alone) entry.read_mesh = nullptr;
  completed_run(comm, std::move(entry), std::move(resumed));
}

}  // namespace hangfem
