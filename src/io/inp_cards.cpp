#include "io/inp_cards.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <span>

#include "base/error.h"
#include "base/text_file.h"

namespace hangfem {
namespace {

std::string trimmed(std::string_view text) {
  constexpr const char* blanks = " \t\"";
  text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
  return std::string(text.substr(0, text.find_last_not_of(blanks) + 1));
}

std::string as_word(std::string text) {
  std::erase_if(text, [](char c) { return c == ' ' || c == '\t'; });
  return lower_case(std::move(text));
}

std::vector<std::string> fields_of(std::string_view line) {
  std::vector<std::string> fields;
  bool is_quoted = false;
  for (std::size_t first = 0, end = 0; end <= line.size(); ++end) {
    if (end < line.size() && line[end] == '"') is_quoted = !is_quoted;
    if (end < line.size() && (line[end] != ',' || is_quoted)) continue;
    fields.push_back(trimmed(line.substr(first, end - first)));
    first = end + 1;
  }
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
  return fields;
}

void add_parameters(std::span<const std::string> fields, Card& card) {
  for (const std::string& field : fields) {
    const std::size_t sign = std::min(field.find('='), field.size());
    card.parameters[as_word(field.substr(0, sign))] =
        trimmed(std::string_view(field).substr(std::min(sign + 1, field.size())));
  }
}

std::string_view take_line(std::string_view& content) {
  const std::size_t end = std::min(content.find_first_of("\r\n"), content.size());
  const std::string_view line = content.substr(0, end);
  content.remove_prefix(std::min(end + (content.substr(end).starts_with("\r\n") ? 2 : 1), content.size()));
  return line;
}

void add_cards(std::string_view content, const std::filesystem::path& file, int depth, std::vector<Card>& cards) {
  constexpr int deepest = 10;
  for (int number = 1; !content.empty(); ++number) {
    const std::string_view line = take_line(content);
    std::vector<std::string> fields = fields_of(line);
    if (fields.empty() || fields[0].starts_with("**")) continue;
    if (!fields[0].starts_with('*')) {
      if (!cards.empty()) cards.back().rows.push_back({std::move(fields), number});
      continue;
    }
    Card card{as_word(fields[0].substr(1)), {}, {}, number};
    add_parameters(std::span(fields).subspan(1), card);
    // A keyword's line that ends in a comma may go on, but some programs end all lines so.
    std::string_view ahead = content;
    if (const std::string_view next = take_line(ahead); trimmed(line).ends_with(',') &&
                                                        next.find('=') != std::string_view::npos &&
                                                        next.find('*') == std::string_view::npos) {
      add_parameters(fields_of(next), card);
      content = ahead;
      ++number;
    }
    const std::string input = card["input"];
    const bool reads = card.keyword == "include" || card.keyword == "node" || card.keyword == "element";
    if (card.keyword != "include") cards.push_back(std::move(card));
    if (input.empty() || !reads) continue;
    if (depth == deepest) throw InputError(fmt::format("includes {} without end", input));
    const std::filesystem::path included = file.parent_path() / input;
    if (!std::filesystem::is_regular_file(included))
      throw InputError(fmt::format("includes {}, which is missing", included.string()));
    add_cards(read_text_file(included, "its part"), included, depth + 1, cards);
  }
}

}  // namespace

void Card::Row::refuse(std::string_view cause) const {
  throw InputError(fmt::format("is broken in line {}: {}", line, cause));
}

double Card::Row::real(std::size_t field) const {
  std::string text = field < fields.size() ? lower_case(fields[field]) : "";
  std::ranges::replace(text, 'd', 'e');  // as Fortran writes an exponent
  if (text.starts_with('+')) text.erase(0, 1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (!text.empty() && (error != std::errc() || *end != 0)) refuse(fmt::format("'{}' is not a number", fields[field]));
  return value;
}

std::size_t Card::Row::label(std::size_t field) const {
  const std::string text = field < fields.size() ? fields[field] : "";
  std::size_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || *end != 0) refuse(fmt::format("'{}' is not the number of a node or an element", text));
  return value;
}

std::string Card::operator[](const std::string& parameter) const {
  const auto found = parameters.find(parameter);
  return found != parameters.end() ? found->second : "";
}

std::vector<Card> read_cards(std::string_view content, const std::filesystem::path& file) {
  std::vector<Card> cards;
  add_cards(content, file, 0, cards);
  return cards;
}

}  // namespace hangfem
