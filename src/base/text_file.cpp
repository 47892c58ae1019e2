#include "base/text_file.h"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <optional>

#include "base/error.h"

namespace hangfem {
namespace {

// Our formats begin in ASCII, so UTF-16 shows even without its mark.
const char* wide_encoding(std::string_view bytes) {
  if (bytes.size() < 2) return nullptr;
  if (bytes.starts_with("\xFF\xFE") || (bytes[0] != 0 && bytes[1] == 0)) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF") || (bytes[0] == 0 && bytes[1] != 0)) return "UTF-16BE";
  return nullptr;
}

std::optional<std::string> to_utf8(std::string bytes, const char* encoding) {
  std::string result(2 * bytes.size(), '\0');
  char* in = bytes.data();
  char* out = result.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = result.size();
  iconv_t converter = iconv_open("UTF-8", encoding);
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  result.resize(result.size() - out_left);
  return in_left == 0 ? std::optional(result) : std::nullopt;
}

}  // namespace

std::string read_file(const std::filesystem::path& file, std::string_view what) {
  const auto unreadable = [&](std::string_view cause) {
    return InputError(fmt::format("cannot read {} {}: {}", what, file.string(), cause));
  };
  std::ifstream stream(file, std::ios::binary);
  if (!stream) throw unreadable(std::strerror(errno));
  if (std::filesystem::is_directory(file)) throw unreadable("it is a directory");
  std::string text;
  std::error_code has_no_size;  // as a pipe
  if (const std::uintmax_t size = std::filesystem::file_size(file, has_no_size); !has_no_size) text.reserve(size);
  std::array<char, 1U << 16U> piece{};
  while (stream.read(piece.data(), piece.size()).gcount() > 0) text.append(piece.data(), stream.gcount());
  return text;
}

std::string read_text_file(const std::filesystem::path& file, std::string_view what) {
  std::string text = read_file(file, what);
  if (const char* encoding = wide_encoding(text)) {
    std::optional<std::string> converted = to_utf8(std::move(text), encoding);
    if (!converted) throw InputError(fmt::format("cannot read {} {}: it is not text", what, file.string()));
    text = std::move(*converted);
  }
  if (constexpr std::string_view mark = "\xEF\xBB\xBF"; text.starts_with(mark)) text.erase(0, mark.size());
  return text;
}

std::string listed(std::span<const std::string> names) {
  std::string text = names.front();
  for (std::size_t i = 1; i < names.size(); ++i) text += (i + 1 < names.size() ? ", " : " and ") + names[i];
  return text;
}

std::string lower_case(std::string text) {
  std::transform(text.begin(), text.end(), text.begin(), [](unsigned char c) { return std::tolower(c); });
  return text;
}

}  // namespace hangfem
