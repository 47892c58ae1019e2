#include "app/command_line.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <filesystem>
#include <set>
#include <sstream>

#include "base/error.h"
#include "base/options.h"
#include "base/petsc.h"
#include "base/text_file.h"

namespace hangfem {
namespace {

namespace fs = std::filesystem;

constexpr int max_nesting = 16;
// PETSc 3.18 holds 512, and some are set later.
constexpr std::size_t max_options = 500;

// A formula may begin with a minus too.
bool is_name(const std::string& word) {
  if (word.size() < 2 || word[0] != '-' || std::isdigit(static_cast<unsigned char>(word[1])) != 0) return false;
  const std::string lower = lower_case(word);
  if (lower == "-x" || lower == "-y" || lower == "-z" || lower == "-k" || lower == "-t" || lower == "-pi") return false;
  // After a first whole word comes the name of a group, which may hold anything.
  const std::size_t stop = word.find_first_of("()*/^+-.,<>=?:&|! ", word[1] == '-' ? 2 : 1);
  return stop == std::string::npos || (word.find('_') > 3 && word.find('_') < stop);
}

// Splits a line of an options file at blanks outside quotes, up to a comment.
std::vector<std::string> words_of(const std::string& line) {
  std::vector<std::string> words;
  for (std::size_t i = line.find_first_not_of(" \t"); i < line.size(); i = line.find_first_not_of(" \t", i)) {
    if (line[i] == '#' || (words.empty() && (line[i] == '!' || line[i] == '%'))) break;
    const bool quoted = line[i] == '"' || line[i] == '\'';
    const std::size_t first = quoted ? i + 1 : i;
    const std::size_t last = std::min(quoted ? line.find(line[i], first) : line.find_first_of(" \t#", i), line.size());
    words.push_back(line.substr(first, last - first));
    i = quoted ? last + 1 : last;
  }
  return words;
}

// A value runs to the next option or the end of its line, so a formula needs no quotes.
std::vector<std::string> read_options_file(const fs::path& file) {
  std::string text = read_text_file(file, "the options file");
  std::replace(text.begin(), text.end(), '\r', '\n');
  std::istringstream lines(text);
  std::vector<std::string> arguments;
  for (std::string line; std::getline(lines, line);) {
    const std::vector<std::string> words = words_of(line);
    if (!words.empty() && !is_name(words[0])) {
      throw InputError(fmt::format("the options file {} has a line that does not begin with an option: {}",
                                   file.string(), line.substr(0, 60)));
    }
    for (std::size_t w = 0; w < words.size(); ++w) {
      if (is_name(words[w]) || is_name(words[w - 1])) {
        arguments.push_back(words[w]);
      } else {
        arguments.back() += ' ' + words[w];
      }
    }
  }
  return arguments;
}

// A comment may be in any code page, but the YAML parser takes only UTF-8.
std::string without_comments(const std::string& text) {
  std::string result;
  char quote = 0;
  bool in_comment = false;
  for (const char c : text) {
    const bool starts_word = result.empty() || std::isspace(static_cast<unsigned char>(result.back())) != 0;
    in_comment = c != '\n' && c != '\r' && (in_comment || (c == '#' && quote == 0 && starts_word));
    if (in_comment) continue;
    if (c == quote) {
      quote = 0;
    } else if (quote == 0 && starts_word && (c == '"' || c == '\'')) {
      quote = c;
    }
    result += c;
  }
  return result;
}

// PETSc parses it, but would stumble on its encoding.
std::vector<std::string> read_yaml_file(const fs::path& file) {
  const std::string text = without_comments(read_text_file(file, "the options file"));
  if (text.find("!include") != std::string::npos) {  // PETSc could follow it only once it has started.
    throw InputError(fmt::format("the options file {} has an !include; write 'options_file: FILE'", file.string()));
  }
  Owned<PetscOptions, PetscOptionsDestroy> database;
  check(PetscOptionsCreate(database.out()));
  if (!succeeds(PetscOptionsInsertStringYAML(database, text.c_str()))) {
    throw InputError(
        fmt::format("the options file {} is not YAML in UTF-8 with lines like 'name: value'; put a formula in quotes",
                    file.string()));
  }
  std::vector<std::string> arguments;
  // The order of the lines is lost, so the files that this one includes come first, and its own lines beat theirs.
  std::vector<std::pair<std::string, std::string>> lines = options::unread(database);
  std::stable_partition(lines.begin(), lines.end(),
                        [](const auto& line) { return lower_case(line.first).starts_with("-options_file"); });
  for (const auto& [name, value] : lines) {
    arguments.push_back(name);
    if (!value.empty()) arguments.push_back(is_name(value) ? ' ' + value : value);
  }
  return arguments;
}

// A file that an options file names is looked for beside it first.
fs::path locate(const fs::path& file, const fs::path& directory) {
  std::error_code ignored;
  return fs::exists(directory / file, ignored) ? directory / file : file;
}

// PETSc would take -sin(x) for an option.
std::string shielded(const std::string& value) {
  const bool looks_like_name = value.size() > 1 && value[0] == '-' && std::isdigit(value[1]) == 0 && value[1] != '.';
  return looks_like_name ? ' ' + value : value;
}

void append(const std::vector<std::string>& arguments, const fs::path& directory, int nesting,
            std::vector<std::string>& result) {
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    if (!is_name(arguments[i])) {
      throw InputError(
          fmt::format("'{}' is neither an option nor its value; put a formula with spaces in quotes", arguments[i]));
    }
    const std::string& name = arguments[i];
    const std::string key = lower_case(name);
    const bool has_value = i + 1 < arguments.size() && !is_name(arguments[i + 1]);
    const std::string value = has_value ? arguments[++i] : "";
    if (key != "-options_file" && key != "-options_file_yaml") {
      std::ranges::replace(result.emplace_back(name), ' ', '_');
      if (has_value)
        result.push_back(key == "-mesh" || key == "-resume" || key == "-temperature_from"
                             ? locate(value, directory).string()
                             : shielded(value));
      continue;
    }
    if (!has_value) throw InputError(fmt::format("{} needs a file", name));
    if (nesting == max_nesting) throw InputError(fmt::format("the options file {} includes itself", value));
    const fs::path file = locate(value, directory);
    const std::string extension = lower_case(file.extension());
    const bool is_yaml = key.ends_with("yaml") || extension == ".yaml" || extension == ".yml";
    append(is_yaml ? read_yaml_file(file) : read_options_file(file), file.parent_path(), nesting + 1, result);
  }
}

}  // namespace

std::vector<std::string> prepare_arguments(const std::vector<std::string>& arguments) {
  std::vector<std::string> result;
  append(arguments, "", 0, result);
  std::set<std::string> names;
  std::ranges::copy_if(result, std::inserter(names, names.end()), is_name);
  if (names.size() > max_options) {
    throw InputError(fmt::format("there are {} options, but at most {} fit; merge groups that have the same values",
                                 names.size(), max_options));
  }
  return result;
}

}  // namespace hangfem
