#include "base/warning.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>

#include "base/communication.h"

namespace hangfem {
namespace {

std::vector<std::string>& printed() {
  static std::vector<std::string> texts;
  return texts;
}

}  // namespace

void warn(MPI_Comm comm, std::string_view text) {
  std::string line = on_one_line(text);
  if (rank_in(comm) != 0 || std::ranges::find(printed(), line) != printed().end()) return;
  erase_progress_bar();
  fmt::print(stderr, "warning: {}\n", line);
  printed().push_back(std::move(line));
}

const std::vector<std::string>& warnings_so_far() { return printed(); }

// Only the error stream tells a terminal from a file under mpirun.
void erase_progress_bar() {
  if (isatty(STDERR_FILENO) != 0) fmt::print(stderr, "\r\033[K");
}

std::string on_one_line(std::string_view text) {
  std::string line(text);
  std::ranges::replace_if(
      line, [](unsigned char c) { return c < ' '; }, ' ');
  return line;
}

}  // namespace hangfem
