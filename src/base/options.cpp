#include "base/options.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <set>
#include <sstream>

#include "base/error.h"
#include "base/petsc.h"
#include "base/text_file.h"

namespace hangfem::options {
namespace {

template <class Number>
std::optional<Number> parse(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  Number number{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(number) : std::nullopt;
}

// Splits at the commas outside brackets, and trims the parts.
std::vector<std::string> parts_of(const std::string& list) {
  std::vector<std::string> parts(1);
  int nesting = 0;
  for (const char c : list) {
    nesting += c == '(' ? 1 : c == ')' ? -1 : 0;
    if (c == ',' && nesting == 0) {
      parts.emplace_back();
    } else if (c != ' ' || !parts.back().empty()) {
      parts.back() += c;
    }
  }
  for (std::string& part : parts) part.erase(part.find_last_not_of(' ') + 1);
  return parts;
}

std::set<std::string>& ambient() {
  static std::set<std::string> names;
  return names;
}

double finite_number(const std::string& name, const std::string& text) {
  const std::optional<double> value = parse<double>(text);
  if (!value || !std::isfinite(*value)) throw InputError(fmt::format("{}: '{}' is not a number", name, text));
  return *value;
}

}  // namespace

bool given(const std::string& name) {
  const std::vector<std::string> all = names();
  return std::find(all.begin(), all.end(), name) != all.end();
}

std::vector<std::string> names() {
  char* all = nullptr;
  check(PetscOptionsGetAll(nullptr, &all));
  std::istringstream words(lower_case(all));
  check(PetscFree(all));
  std::vector<std::string> result;
  for (std::string word; words >> word;) {
    // Values stand between the names, and may contain words that start with a dash.
    PetscBool is_key = PETSC_FALSE;
    check(PetscOptionsValidKey(word.c_str(), &is_key));
    if (is_key == PETSC_TRUE) result.push_back(word);
  }
  return result;
}

std::vector<std::pair<std::string, std::string>> unread(PetscOptions database) {
  PetscInt count = 0;
  char** left = nullptr;
  char** values = nullptr;
  check(PetscOptionsLeftGet(database, &count, &left, &values));
  std::vector<std::pair<std::string, std::string>> result(count);
  for (PetscInt i = 0; i < count; ++i) result[i] = {fmt::format("-{}", left[i]), values[i] != nullptr ? values[i] : ""};
  check(PetscOptionsLeftRestore(database, &count, &left, &values));
  return result;
}

std::map<std::string, std::string> values() {
  std::map<std::string, std::string> result;
  for (const auto& [name, value] : unread(nullptr)) result[lower_case(name)] = value;
  for (const std::string& name : names()) {
    if (const auto value = result.contains(name) ? std::nullopt : text(name, "")) result[name] = *value;
  }
  for (auto& [name, value] : result) value.erase(0, value.find_first_not_of(' '));
  return result;
}

std::vector<std::string> unused() {
  std::vector<std::string> result;
  for (const auto& [name, value] : unread(nullptr)) result.push_back(name);
  return result;
}

void lower_case_types() {
  for (const auto& [name, value] : unread(nullptr)) {
    if (!lower_case(name).ends_with("_type") || value == lower_case(value)) continue;
    check(PetscOptionsSetValue(nullptr, name.c_str(), lower_case(value).c_str()));
  }
}

Prefixed::Prefixed(const std::string& prefix, const std::vector<std::string>& beginnings) {
  check(PetscOptionsCreate(options_.out()));
  for (const std::string& name : names()) {
    const auto matches = [&](const std::string& beginning) {
      return name.starts_with('-' + lower_case(prefix) + beginning);
    };
    if (std::none_of(beginnings.begin(), beginnings.end(), matches)) continue;
    const char* value = nullptr;
    check(PetscOptionsFindPair(nullptr, nullptr, name.c_str(), &value, nullptr));
    check(PetscOptionsSetValue(options_, ('-' + name.substr(1 + prefix.size())).c_str(), value));
  }
  check(PetscOptionsPush(options_));
}

Prefixed::~Prefixed() { PetscOptionsPop(); }

Defaults::Defaults(const std::string& line) {
  Owned<PetscOptions, PetscOptionsDestroy> parsed;
  check(PetscOptionsCreate(parsed.out()));
  blame([&] { check(PetscOptionsInsertString(parsed, line.c_str())); });
  for (const auto& [name, value] : unread(parsed)) {
    if (!given(name)) set_default(added_.emplace_back(name), value);
  }
}

Defaults::~Defaults() {
  for (const std::string& name : added_) PetscOptionsClearValue(nullptr, name.c_str());
}

void mark_ambient_except(const std::vector<std::string>& arguments) {
  for (const std::string& name : names()) ambient().insert(name);
  for (const std::string& argument : arguments) ambient().erase(lower_case(argument));
}

bool is_ambient(const std::string& name) { return ambient().contains(lower_case(name)); }

void set_default(const std::string& name, const std::string& value) {
  if (!given(lower_case(name))) check(PetscOptionsSetValue(nullptr, name.c_str(), value.c_str()));
}

std::string suggest(const std::string& name, const std::string& value) {
  set_default(name, value);
  return text(name).value_or(value);
}

void disregard(const std::string& name) {
  const std::optional<std::string> value = text(name);
  if (!value) return;
  check(PetscOptionsClearValue(nullptr, name.c_str()));
  check(PetscOptionsSetValue(nullptr, name.c_str(), (' ' + *value).c_str()));
}

void blame(const std::function<void()>& work) {
  constexpr std::array complaints{
      PETSC_ERR_ARG_UNKNOWN_TYPE, PETSC_ERR_ARG_OUTOFRANGE, PETSC_ERR_ARG_WRONG,     PETSC_ERR_ARG_INCOMP,
      PETSC_ERR_USER_INPUT,       PETSC_ERR_USER,           PETSC_ERR_SUP,           PETSC_ERR_FILE_OPEN,
      PETSC_ERR_MISSING_FACTOR,   PETSC_ERR_WRONG_MPI_SIZE, PETSC_ERR_ARG_WRONGSTATE};
  try {
    work();
  } catch (const PetscFailure& failure) {
    if (std::find(complaints.begin(), complaints.end(), failure.code()) == complaints.end()) throw;
    throw InputError(fmt::format("PETSc refuses an option: {}", failure.what()));
  }
}

bool flag(const std::string& name) {
  PetscBool value = PETSC_FALSE;
  blame([&] { check(PetscOptionsGetBool(nullptr, nullptr, name.c_str(), &value, nullptr)); });
  return value == PETSC_TRUE;
}

std::optional<std::string> text(const std::string& name, const char* bare) {
  const char* value = nullptr;
  PetscBool found = PETSC_FALSE;
  check(PetscOptionsFindPair(nullptr, nullptr, name.c_str(), &value, &found));
  if (found == PETSC_FALSE) return std::nullopt;
  const std::string result = value != nullptr ? value : "";
  constexpr const char* blanks = " \t\r\n";
  const std::size_t first = result.find_first_not_of(blanks);
  if (first == std::string::npos) {
    if (bare != nullptr) return bare;
    throw InputError(fmt::format("{} needs a value; put one that starts with a minus in brackets", name));
  }
  return result.substr(first, result.find_last_not_of(blanks) + 1 - first);
}

std::optional<int> integer(const std::string& name, int lowest, int highest) {
  const std::optional<std::string> value = text(name);
  if (!value) return std::nullopt;
  const std::optional<int> number = parse<int>(*value);
  if (!number || *number < lowest || *number > highest) {
    throw InputError(fmt::format("{} must be a whole number from {} to {}, not '{}'", name, lowest, highest, *value));
  }
  return number;
}

std::optional<double> positive(const std::string& name) {
  const std::optional<std::string> value = text(name);
  if (!value) return std::nullopt;
  const std::optional<double> number = parse<double>(*value);
  if (!number || !std::isfinite(*number) || *number <= 0) {
    throw InputError(fmt::format("{} must be a positive number, not '{}'", name, *value));
  }
  return number;
}

namespace {

Formula prepared(Formula formula) {
  if (formula.depends_on_t() && !given("-time_end"))
    throw InputError(fmt::format("{} depends on t, which only a run with -time_end has", formula.name()));
  if (formula.is_random()) formula.set_seed(integer("-seed", 0, std::numeric_limits<int>::max()).value_or(0));
  return formula;
}

}  // namespace

std::optional<Formula> formula(const std::string& name, Formula::Variables variables) {
  const std::optional<std::string> value = text(name);
  return value ? std::optional(prepared({name, *value, variables})) : std::nullopt;
}

std::optional<double> number(const std::string& name) {
  const std::optional<std::string> value = text(name);
  return value ? std::optional(finite_number(name, *value)) : std::nullopt;
}

std::optional<std::vector<std::string>> list(const std::string& name) {
  const std::optional<std::string> value = text(name);
  return value ? std::optional(parts_of(*value)) : std::nullopt;
}

std::optional<std::vector<double>> numbers(const std::string& name) {
  const std::optional<std::string> value = text(name);
  if (!value) return std::nullopt;
  std::vector<double> result;
  for (const std::string& part : parts_of(*value)) result.push_back(finite_number(name, part));
  return result;
}

namespace {

// Drops what stands for nothing beyond `count` entries, and repeats it if it is alone.
template <class Entry, class Predicate>
std::vector<Entry> fitted(const std::string& name, std::vector<Entry> entries, int count, const Predicate& is_nothing) {
  while (std::ssize(entries) > count && count > 1 && is_nothing(entries.back())) entries.pop_back();
  if (entries.size() == 1 && is_nothing(entries.front())) entries.resize(count, entries.front());
  if (std::ssize(entries) == count) return entries;
  throw InputError(fmt::format("{} needs {}, but '{}' has {}", name,
                               count == 1 ? "one formula" : fmt::format("{} formulas separated by commas", count),
                               text(name).value(), entries.size()));
}

}  // namespace

std::optional<std::vector<std::optional<Formula>>> formulas_or_free(const std::string& name, int count) {
  const std::optional<std::vector<std::string>> parts = list(name);
  if (!parts) return std::nullopt;
  std::vector<std::optional<Formula>> result;
  for (const std::string& part : *parts)
    result.push_back(lower_case(part) == "free" ? std::nullopt : std::optional(prepared({name, part})));
  return fitted(name, std::move(result), count, [](const auto& entry) { return !entry || entry->constant() == 0.0; });
}

std::optional<std::vector<Formula>> formulas(const std::string& name, int count, Formula::Variables variables) {
  const std::optional<std::string> value = text(name);
  if (!value) return std::nullopt;
  std::vector<Formula> result;
  for (const std::string& part : parts_of(*value)) result.push_back(prepared({name, part, variables}));
  return fitted(name, std::move(result), count, [](const Formula& entry) { return entry.constant() == 0.0; });
}

std::optional<std::size_t> word(const std::string& name, const std::vector<std::string_view>& words) {
  const std::optional<std::string> value = text(name);
  if (!value) return std::nullopt;
  const auto found = std::find(words.begin(), words.end(), lower_case(*value));
  if (found == words.end()) {
    throw InputError(fmt::format("{} must be one of {}, not '{}'", name, fmt::join(words, ", "), *value));
  }
  return found - words.begin();
}

}  // namespace hangfem::options
