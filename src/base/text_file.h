#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <string_view>

namespace hangfem {

/// The bytes of a user's file. Throws an InputError that calls the file `what`.
std::string read_file(const std::filesystem::path& file, std::string_view what);

/// A user's file, without a byte-order mark, and as UTF-8 if it was UTF-16. Other bytes stay as they are. Throws an
/// InputError that calls the file `what`.
std::string read_text_file(const std::filesystem::path& file, std::string_view what);

/// As "a, b and c". There is at least one.
std::string listed(std::span<const std::string> names);

/// Of the letters A to Z.
std::string lower_case(std::string text);

}  // namespace hangfem
