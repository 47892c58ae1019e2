#pragma once

// The syntax of an Abaqus input deck. Everything throws an InputError as `parse_inp` does.

#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace hangfem {

/// A keyword with its parameters and data.
struct Card {
  struct Row {
    std::vector<std::string> fields;  ///< without blanks around them, quotes, or an empty one at the end
    int line = 0;

    [[nodiscard]] double real(std::size_t field) const;  ///< 0 if it is blank or missing
    [[nodiscard]] std::size_t label(std::size_t field) const;
    [[noreturn]] void refuse(std::string_view cause) const;
  };

  std::string keyword;                            ///< in lower case, without blanks, as are the parameters' names
  std::map<std::string, std::string> parameters;  ///< one without a value has an empty one
  std::vector<Row> rows;
  int line = 0;

  /// Empty if it is missing.
  [[nodiscard]] std::string operator[](const std::string& parameter) const;
};

/// With the files that *INCLUDE and INPUT= name in their places.
std::vector<Card> read_cards(std::string_view content, const std::filesystem::path& file);

}  // namespace hangfem
