#pragma once

#include <string>
#include <utility>
#include <vector>

namespace hangfem {

/// Options with their values.
using OptionRow = std::vector<std::pair<std::string, std::string>>;

/// Every combination of the values of those options in `groups` that hold lists, the first group slowest. The lists of
/// one group advance together. Without lists there is one empty row. Throws an InputError.
std::vector<OptionRow> option_rows(const std::vector<std::vector<std::string>>& groups);

/// Puts a row's values in PETSc's database, in the place of the lists.
void select_row(const OptionRow& row);

}  // namespace hangfem
