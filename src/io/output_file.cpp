#include "io/output_file.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <fstream>

#include "base/error.h"

namespace hangfem {
namespace {

namespace fs = std::filesystem;

fs::path directory_of(const fs::path& file) { return file.has_parent_path() ? file.parent_path() : "."; }

}  // namespace

std::optional<std::string> obstacle_to_writing(const fs::path& file) {
  std::error_code ignored;
  if (fs::is_directory(file, ignored)) return "it is a directory";
  if (!fs::is_directory(directory_of(file), ignored)) return "its directory does not exist";
  const fs::path guard = fs::exists(file, ignored) ? file : directory_of(file);
  if (access(guard.c_str(), W_OK) != 0) return std::strerror(errno);
  return std::nullopt;
}

Drafts::~Drafts() {
  std::error_code ignored;
  for (const auto& [draft, file] : renames_) fs::remove(draft, ignored);
}

void Drafts::write(const fs::path& file, const std::function<void(std::ostream&)>& content) {
  std::error_code error;
  // A link keeps pointing at its file, and a device such as /dev/stdout is written directly.
  const fs::path target = fs::is_regular_file(file, error) ? fs::canonical(file, error) : file;
  const fs::file_status status = fs::symlink_status(target, error);
  const bool renames = (!fs::exists(status) || fs::is_regular_file(status)) && !file.string().starts_with("/dev/std") &&
                       access(directory_of(target).c_str(), W_OK) == 0;
  if (renames) renames_.emplace_back(fmt::format("{}.{}.part", target.string(), getpid()), target);
  std::ofstream out(renames ? renames_.back().first : file, std::ios::binary);
  if (out) content(out);
  out.close();
  if (!out)
    throw InputError(fmt::format("cannot write {}: {}", file.string(), std::strerror(errno != 0 ? errno : EIO)));
}

void Drafts::publish() {
  for (const auto& [draft, file] : renames_) {
    std::error_code error;
    fs::rename(draft, file, error);
    if (error) throw InputError(fmt::format("cannot write {}: {}", file.string(), error.message()));
  }
  renames_.clear();
}

void write_file(const fs::path& file, const std::function<void(std::ostream&)>& content) {
  Drafts drafts;
  drafts.write(file, content);
  drafts.publish();
}

}  // namespace hangfem
