#pragma once

#include <mpi.h>

#include <filesystem>
#include <functional>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

namespace hangfem {

/// What stops a file from being written, if anything.
std::optional<std::string> obstacle_to_writing(const std::filesystem::path& file);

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
