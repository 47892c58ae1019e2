#pragma once

#include <sstream>

#include "support/runs.h"

namespace hangfem::test {

/// From names and values that are separated by blanks.
inline OptionList options_in(const std::string& line) {
  OptionList options;
  std::istringstream words(line);
  for (std::string name, value; words >> name >> value;) options[name] = value;
  return options;
}

}  // namespace hangfem::test
