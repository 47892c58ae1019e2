#pragma once

// Checked access to PETSc's options database. Names include their dash. A bad value throws an InputError.

#include <functional>
#include <initializer_list>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/formula.h"
#include "base/petsc.h"

namespace hangfem::options {

bool given(const std::string& name);
/// The names of all options in the database, in lower case.
std::vector<std::string> names();
/// The same with their values. Looking does not count as reading.
std::map<std::string, std::string> values();
/// The names of those that nothing has read.
std::vector<std::string> unused();
/// The same with their values, in any database. Looking does not count as reading.
std::vector<std::pair<std::string, std::string>> unread(PetscOptions database);

/// Whether it is given without a value, or with one that PETSc takes for true.
bool flag(const std::string& name);
/// An option that is given without a value has the `bare` one, if there is any.
std::optional<std::string> text(const std::string& name, const char* bare = nullptr);
std::optional<int> integer(const std::string& name, int lowest, int highest);
std::optional<double> positive(const std::string& name);
std::optional<Formula> formula(const std::string& name, Formula::Variables variables = Formula::Variables::position);
/// Any finite number.
std::optional<double> number(const std::string& name);
/// The parts of a value between its commas.
std::optional<std::vector<std::string>> list(const std::string& name);
/// Finite numbers, separated by commas.
std::optional<std::vector<double>> numbers(const std::string& name);
/// `count` formulas, separated by commas. A lone 0 stands for all, and zeros beyond `count` are dropped.
std::optional<std::vector<Formula>> formulas(const std::string& name, int count,
                                             Formula::Variables variables = Formula::Variables::position);

/// The same, where any may be the word `free`, and a lone one stands for all.
std::optional<std::vector<std::optional<Formula>>> formulas_or_free(const std::string& name, int count);
/// Which of `words` the value is, in any letter case.
std::optional<std::size_t> word(const std::string& name, const std::vector<std::string_view>& words);

template <class Value>
std::optional<Value> choice(const std::string& name, std::initializer_list<std::pair<std::string_view, Value>> values) {
  std::vector<std::string_view> words;
  for (const auto& value : values) words.push_back(value.first);
  const std::optional<std::size_t> index = word(name, words);
  return index ? std::optional(values.begin()[*index].second) : std::nullopt;
}

/// Notes which options came from a .petscrc or from PETSC_OPTIONS, and not from these arguments. Such an option applies
/// if it fits, but may be meant for another program.
void mark_ambient_except(const std::vector<std::string>& arguments);
bool is_ambient(const std::string& name);

/// Sets an option that the user has not set.
void set_default(const std::string& name, const std::string& value);

/// The same, and returns the value that holds. Reading it spares the user a warning if nothing else does.
std::string suggest(const std::string& name, const std::string& value);
/// Makes an option count as unread again, if it is given.
void disregard(const std::string& name);

/// Runs `work`, in which PETSc acts on the user's options, and turns its complaints about them into an InputError.
void blame(const std::function<void()>& work);

/// While this lives, the database holds just the options -PREFIXNAME, as -NAME, whose NAME has one of `beginnings`.
class Prefixed {
 public:
  Prefixed(const std::string& prefix, const std::vector<std::string>& beginnings);
  Prefixed(const Prefixed&) = delete;
  Prefixed& operator=(const Prefixed&) = delete;
  Prefixed(Prefixed&&) = delete;
  Prefixed& operator=(Prefixed&&) = delete;
  ~Prefixed();

 private:
  Owned<PetscOptions, PetscOptionsDestroy> options_;
};

/// While this lives, the options of a command line hold, unless the user has given them.
class Defaults {
 public:
  explicit Defaults(const std::string& line);
  Defaults(const Defaults&) = delete;
  Defaults& operator=(const Defaults&) = delete;
  Defaults(Defaults&&) = delete;
  Defaults& operator=(Defaults&&) = delete;
  ~Defaults();

 private:
  std::vector<std::string> added_;
};

/// PETSc takes the names of its methods in lower case only.
void lower_case_types();

}  // namespace hangfem::options
