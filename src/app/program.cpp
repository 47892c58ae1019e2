#include "app/program.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <petscsnes.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <cstdlib>
#include <thread>

#include "app/command_line.h"
#include "app/console.h"
#include "app/group_list.h"
#include "app/huge_pages.h"
#include "app/process.h"
#include "base/communication.h"
#include "base/error.h"
#include "base/options.h"
#include "base/petsc.h"
#include "base/text_file.h"
#include "base/warning.h"
#include "io/gmsh.h"

namespace hangfem {
namespace {

struct Failure {
  int exit_code = 0;
  std::string message;
};

Failure attempt(const std::function<void()>& work) {
  try {
    work();
    return {};
  } catch (const InputError& error) {
    return {2, error.what()};
  } catch (const std::bad_alloc&) {
    return {1, "out of memory; refine less, or use more machines"};
  } catch (const std::exception& error) {
    return {1, error.what()};
  }
}

// Whether all ranks get here soon. If not, the others wait for this one elsewhere, and would do so for ever.
bool all_arrive(MPI_Comm comm) {
  MPI_Request barrier = MPI_REQUEST_NULL;
  MPI_Ibarrier(comm, &barrier);
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(10);
  int arrived = 0;
  while (arrived == 0 && std::chrono::steady_clock::now() < deadline) {
    MPI_Test(&barrier, &arrived, MPI_STATUS_IGNORE);
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  return arrived != 0;
}

void announce(MPI_Comm comm, const Failure& failure) {
  const bool together = all_arrive(comm);
  if (!together || rank_in(comm) == 0) fmt::print(stderr, "error: {}\n", on_one_line(failure.message));
  if (!together) MPI_Abort(MPI_COMM_WORLD, failure.exit_code);
}

// PETSc keeps pointers to its arguments.
void start_petsc(char* program, std::vector<std::string> given) {
  static std::vector<std::string> arguments;
  static std::vector<char*> pointers;
  arguments = std::move(given);
  pointers = {program};
  for (std::string& argument : arguments) pointers.push_back(argument.data());
  int count = static_cast<int>(pointers.size());
  pointers.push_back(nullptr);
  char** first = pointers.data();
  // These install an allocator, and PETSc takes only one.
  const char* more = std::getenv("PETSC_OPTIONS");
  const std::string all = lower_case(fmt::format(" {} {}", fmt::join(arguments, " "), more != nullptr ? more : ""));
  const auto is_given = [&](const char* beginning) { return all.find(beginning) != std::string::npos; };
  if (std::ranges::none_of(std::array{" -malloc", " -memory_view", " -log_view_memory"}, is_given)) use_huge_pages();
  options::blame([&] { check(PetscInitialize(&count, &first, nullptr, nullptr)); });
  std::signal(SIGPIPE, SIG_DFL);  // PETSc would print a trace when a reader such as `head` leaves.
}

// PETSc lists an object's options when they are read. Without a mesh there may be no run to do that.
void list_solver_options(MPI_Comm comm) {
  Owned<SNES, SNESDestroy> solver;
  check(SNESCreate(comm, solver.out()));
  options::blame([&] { check(SNESSetFromOptions(solver)); });
}

std::string version_line() {
  return fmt::format("hangfem {}, on PETSc {}.{}.{} with {}-bit indices and Gmsh {}", HANGFEM_VERSION,
                     PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, PETSC_VERSION_SUBMINOR, 8 * sizeof(PetscInt),
                     gmsh_version());
}

void review_options(const std::vector<std::string>& arguments, Topic program) {
  options::mark_ambient_except(arguments);
  for (const std::string& name : options::unused()) {
    if (!options::is_ambient(name)) require_known_option(name, program);
  }
  options::lower_case_types();
  options::set_default("-options_left", "false");  // We name them ourselves, in one line.
}

void warn_of_unused_options(MPI_Comm comm, Topic program) {
  std::vector<std::string> unused = options::unused();
  // PetscFinalize reads these.
  std::erase_if(unused, [](const std::string& name) {
    return options::is_ambient(name) || name == "-help" || name.starts_with("-log_") || name.starts_with("-options_") ||
           name == "-memory_view" || name.starts_with("-malloc_") || name == "-citations";
  });
  for (std::string& name : unused) {
    if (const std::string owners = owners_of(name, program); !owners.empty()) name += fmt::format(" (of {})", owners);
  }
  if (!unused.empty()) warn(comm, fmt::format("these options had no effect: {}", fmt::join(unused, " ")));
}

}  // namespace

int run_program(int argc, char** argv, Topic program, const std::string& help,
                const std::function<void(MPI_Comm)>& work) {
  prepare_process();
  MPI_Init(&argc, &argv);
  MPI_Comm failures = MPI_COMM_NULL;  // has no other messages in flight
  MPI_Comm_dup(MPI_COMM_WORLD, &failures);

  const std::vector<std::string> arguments(argv + 1, argv + argc);
  const auto asks = [&](const std::string& word) {
    return std::any_of(arguments.begin(), arguments.end(), [&](const std::string& argument) {
      return lower_case(argument) == word || lower_case(argument) == '-' + word;
    });
  };
  bool started = false;
  const Failure failure = attempt([&] {
    if (asks("-help") || asks("-h")) return Console(MPI_COMM_WORLD).line(help);
    if (asks("-help_reference")) return Console(MPI_COMM_WORLD).line(option_reference());
    if (asks("-version")) return Console(MPI_COMM_WORLD).line(version_line());
    std::vector<std::string> prepared;
    capture_petsc_errors();
    collectively(MPI_COMM_WORLD, [&] { prepared = prepare_arguments(arguments); });
    for (std::string& word : prepared) word = lower_case(word) == "-help_petsc" ? "-help" : word;
    start_petsc(argv[0], prepared);
    started = true;
    review_options(prepared, program);
    if (options::given("-help") && !options::given("-mesh")) return list_solver_options(PETSC_COMM_WORLD);
    if (options::flag("-list_groups")) return list_groups(PETSC_COMM_WORLD);
    try {
      work(PETSC_COMM_WORLD);
    } catch (const NotConverged&) {
      warn_of_unused_options(PETSC_COMM_WORLD, program);  // One of them may be why.
      throw;
    }
    warn_of_unused_options(PETSC_COMM_WORLD, program);
  });
  if (failure.exit_code != 0) announce(failures, failure);
  const Failure last = started ? attempt([] { options::blame([] { check(PetscFinalize()); }); }) : Failure{};
  if (last.exit_code != 0 && failure.exit_code == 0) announce(failures, last);
  MPI_Comm_free(&failures);
  MPI_Finalize();
  return failure.exit_code != 0 ? failure.exit_code : last.exit_code;
}

}  // namespace hangfem
