#include "io/output_file.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <fstream>

#include "base/communication.h"
#include "base/error.h"
#include "base/options.h"

namespace hangfem {
namespace {

namespace fs = std::filesystem;

fs::path directory_of(const fs::path& file) { return file.has_parent_path() ? file.parent_path() : "."; }

// What stops a file from being written, if anything.
std::optional<std::string> obstacle(const fs::path& file) {
  std::error_code ignored;
  if (fs::is_directory(file, ignored)) return "it is a directory";
  if (!fs::is_directory(directory_of(file), ignored)) return "its directory does not exist";
  const fs::path guard = fs::exists(file, ignored) ? file : directory_of(file);
  if (access(guard.c_str(), W_OK) != 0) return std::strerror(errno);
  return std::nullopt;
}

}  // namespace

std::optional<fs::path> output_option(MPI_Comm comm, const std::string& name,
                                      const std::vector<std::string>& extensions) {
  const std::optional<std::string> text = options::text(name);
  if (!text) return std::nullopt;
  const fs::path file = *text;
  const std::string extension = options::lower_case(file.extension());
  if (!extensions.empty() && std::find(extensions.begin(), extensions.end(), extension) == extensions.end()) {
    throw InputError(fmt::format("{} must name a {} file, not '{}'", name, extensions.front(), *text));
  }
  const bool looks = rank_in(comm) == 0;
  collectively(comm, [&] {
    if (const std::optional<std::string> cause = looks ? obstacle(file) : std::nullopt) {
      throw InputError(fmt::format("{}: cannot write {}: {}", name, *text, *cause));
    }
  });
  return file;
}

void write_file(const fs::path& file, const std::function<void(std::ostream&)>& write) {
  std::error_code error;
  // Links and devices such as /dev/stdout must not be replaced.
  const bool replaces =
      fs::is_regular_file(fs::symlink_status(file, error)) && access(directory_of(file).c_str(), W_OK) == 0;
  const fs::path draft = replaces ? fs::path(fmt::format("{}.{}.part", file.string(), getpid())) : file;
  std::ofstream out(draft, std::ios::binary);
  if (out) write(out);
  out.close();
  error = out ? std::error_code() : std::error_code(errno != 0 ? errno : EIO, std::generic_category());
  if (replaces && !error) fs::rename(draft, file, error);
  if (!error) return;
  const std::string cause = error.message();
  if (replaces) fs::remove(draft, error);
  throw InputError(fmt::format("cannot write {}: {}", file.string(), cause));
}

}  // namespace hangfem
