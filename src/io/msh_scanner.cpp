#include "io/msh_scanner.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstdint>

#include "base/error.h"

namespace hangfem {
namespace {

bool is_blank(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

[[noreturn]] void cut_off() { throw InputError("is cut off; save it again"); }

}  // namespace

void MshScanner::skip_blanks() {
  while (!rest_.empty() && is_blank(rest_.front())) rest_.remove_prefix(1);
}

std::string_view MshScanner::word() {
  skip_blanks();
  const std::string_view result(rest_.begin(), std::ranges::find_if(rest_, is_blank));
  rest_.remove_prefix(result.size());
  return result;
}

std::string_view MshScanner::line() {
  const std::string_view result = rest_.substr(0, rest_.find_first_of("\r\n"));
  rest_.remove_prefix(result.size());
  rest_.remove_prefix(rest_.starts_with("\r\n") ? 2 : std::min<std::size_t>(rest_.size(), 1));
  return result;
}

bool MshScanner::skip_past(std::string_view marker) {
  const std::size_t found = rest_.find(marker);
  rest_.remove_prefix(found == std::string_view::npos ? rest_.size() : found + marker.size());
  return found != std::string_view::npos;
}

void MshScanner::read_binary(int size_bytes) {
  if (size_bytes != 4 && size_bytes != 8) refuse("a data size of 4 or 8");
  binary_ = true;
  size_bytes_ = size_bytes;
  const int one = integer();
  swapped_ = one == 1 << 24;
  if (one != 1 && !swapped_) refuse("the binary number 1");
}

template <class Number>
Number MshScanner::from_text() {
  skip_blanks();
  if (rest_.starts_with('+')) rest_.remove_prefix(1);
  Number number{};
  const char* last = rest_.data() + rest_.size();
  const auto [end, error] = std::from_chars(rest_.data(), last, number);
  if (end == last) cut_off();
  if (error == std::errc() && is_blank(*end)) {
    rest_ = {end, last};
    return number;
  }
  if constexpr (std::is_integral_v<Number>) {  // Converters that hold all in one array write 1.0.
    const std::string_view before = rest_;
    const double value = from_text<double>();
    if (value == std::round(value) && value >= (std::is_signed_v<Number> ? -2e9 : 0) && value < 2e9) {
      return static_cast<Number>(value);
    }
    rest_ = before;
  }
  refuse(std::is_integral_v<Number> ? "a whole number" : "a number");
}

template <class Number>
Number MshScanner::from_bytes() {
  std::array<char, sizeof(Number)> bytes{};
  if (rest_.size() < bytes.size()) cut_off();
  std::copy_n(rest_.begin(), bytes.size(), bytes.begin());
  rest_.remove_prefix(bytes.size());
  if (swapped_) std::ranges::reverse(bytes);
  return std::bit_cast<Number>(bytes);
}

int MshScanner::integer() { return binary_ ? from_bytes<std::int32_t>() : from_text<int>(); }

std::size_t MshScanner::size() {
  if (!binary_) return from_text<std::size_t>();
  return size_bytes_ == 4 ? from_bytes<std::uint32_t>() : from_bytes<std::uint64_t>();
}

double MshScanner::real() { return binary_ ? from_bytes<double>() : from_text<double>(); }

int MshScanner::text_integer() { return from_text<int>(); }

double MshScanner::text_real() { return from_text<double>(); }

void MshScanner::refuse(std::string_view expected) const {
  MshScanner ahead = *this;
  ahead.skip_blanks();
  const std::string_view before = all_.substr(0, all_.size() - ahead.rest_.size());
  if (ahead.rest_.empty()) cut_off();
  if (binary_) throw InputError(fmt::format("is broken: byte {} should begin {}", before.size(), expected));
  const auto lines = std::max(std::ranges::count(before, '\n'), std::ranges::count(before, '\r'));
  throw InputError(
      fmt::format("is broken: line {} has '{}' in the place of {}", lines + 1, ahead.word().substr(0, 40), expected));
}

}  // namespace hangfem
