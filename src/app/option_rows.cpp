#include "app/option_rows.h"

#include <fmt/core.h>

#include "base/error.h"
#include "base/options.h"
#include "base/petsc.h"

namespace hangfem {
namespace {

std::vector<OptionRow> rows_of(const std::vector<std::string>& group) {
  std::vector<OptionRow> rows(1);
  for (const std::string& name : group) {
    const std::vector<std::string> values = options::list(name).value_or(std::vector<std::string>());
    if (values.size() < 2) continue;
    if (rows.size() > 1 && rows.size() != values.size()) {
      throw InputError(fmt::format("the lists of {} and {} go in pairs, but have {} and {} values", rows[0][0].first,
                                   name, rows.size(), values.size()));
    }
    rows.resize(values.size());
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (values[i].empty()) throw InputError(fmt::format("the list of {} has an empty place", name));
      rows[i].emplace_back(name, values[i]);
    }
  }
  return rows;
}

}  // namespace

std::vector<OptionRow> option_rows(const std::vector<std::vector<std::string>>& groups) {
  std::vector<OptionRow> rows(1);
  for (const std::vector<std::string>& group : groups) {
    const std::vector<OptionRow> ends = rows_of(group);
    std::vector<OptionRow> longer;
    for (const OptionRow& start : rows) {
      for (const OptionRow& end : ends) {
        longer.push_back(start);
        longer.back().insert(longer.back().end(), end.begin(), end.end());
      }
    }
    rows = std::move(longer);
  }
  return rows;
}

void select_row(const OptionRow& row) {
  for (const auto& [name, value] : row) check(PetscOptionsSetValue(nullptr, name.c_str(), value.c_str()));
}

}  // namespace hangfem
