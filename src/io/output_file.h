#pragma once

#include <mpi.h>

#include <filesystem>
#include <functional>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

namespace hangfem {

/// The file that an option names, which must end in one of `extensions` if there are any. Throws an InputError if it
/// cannot be written, so that a run does not find that out at its end. Collective.
std::optional<std::filesystem::path> output_option(MPI_Comm comm, const std::string& name,
                                                   const std::vector<std::string>& extensions = {});

/// Files that belong together. They are written as FILE.PID.part, and take their places only when all are whole, so an
/// interrupted run never damages an earlier result. Both methods throw an InputError if they fail.
class Drafts {
 public:
  Drafts() = default;
  Drafts(const Drafts&) = delete;
  Drafts& operator=(const Drafts&) = delete;
  Drafts(Drafts&&) = delete;
  Drafts& operator=(Drafts&&) = delete;
  /// Removes those that were not published.
  ~Drafts();

  void write(const std::filesystem::path& file, const std::function<void(std::ostream&)>& content);
  void publish();

 private:
  std::vector<std::pair<std::filesystem::path, std::filesystem::path>> renames_;
};

/// One draft, published at once.
void write_file(const std::filesystem::path& file, const std::function<void(std::ostream&)>& content);

}  // namespace hangfem
