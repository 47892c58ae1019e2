#include "io/mesh_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <iomanip>
#include <map>
#include <sstream>

#include "base/error.h"
#include "base/text_file.h"

namespace hangfem {
namespace {

// Turns carriage returns into newlines if they alone end the lines. Returns whether they did.
bool mend_lone_returns(std::string& text) {
  if (text.find('\n') != std::string::npos || text.find('\r') == std::string::npos) return false;
  std::replace(text.begin(), text.end(), '\r', '\n');
  return true;
}

// The SDK would leave the second of them without a name.
std::optional<std::string> repeated_group_name(const std::string& text) {
  const std::size_t first = text.find("$PhysicalNames");
  if (first == std::string::npos) return std::nullopt;
  std::istringstream lines(text.substr(first, text.find("$EndPhysicalNames", first) - first));
  std::map<std::pair<int, std::string>, int> numbers;
  for (std::string line; std::getline(lines, line);) {
    int dimension = 0;
    int number = 0;
    std::string name;
    std::istringstream(line) >> dimension >> number >> std::quoted(name, '"', '\0');
    if (!name.empty() && numbers.try_emplace({dimension, name}, number).first->second != number) return name;
  }
  return std::nullopt;
}

}  // namespace

std::string checked_mesh_text(const std::filesystem::path& file) {
  const auto broken = [&](std::string_view cause) {
    return InputError(fmt::format("the mesh {} {}", file.string(), cause));
  };
  std::string text = read_text_file(file, "the mesh");
  text.erase(0, text.find_first_not_of(" \t\r\n"));
  if (text.empty()) throw broken("is empty");

  std::istringstream header(text.substr(0, 100));
  std::string keyword;
  double version = 0;
  int binary = 0;
  if (!(header >> keyword >> version >> binary) || keyword != "$MeshFormat") {
    throw broken("does not begin with $MeshFormat; give a Gmsh .msh file, or a script whose name ends in .geo");
  }
  if (binary == 0) {
    mend_lone_returns(text);
    std::erase(text, '\r');
  }
  if (text.find("$EndElements") == std::string::npos) throw broken("is cut off or has no elements; save it again");
  if (const std::optional<std::string> name = repeated_group_name(text)) {
    throw broken(fmt::format("has two physical groups of one dimension called '{}'; rename one, or merge them", *name));
  }
  return text + '\n';
}

std::optional<std::string> recoded_script(const std::filesystem::path& file) {
  constexpr std::size_t byte_order_mark = 3;
  std::string text = read_text_file(file, "the mesh");
  const bool was_wide =
      std::filesystem::is_regular_file(file) && std::filesystem::file_size(file) > text.size() + byte_order_mark;
  const bool lone_returns = mend_lone_returns(text);
  return was_wide || lone_returns ? std::optional(text) : std::nullopt;
}

}  // namespace hangfem
