#pragma once

#include <algorithm>
#include <cstring>
#include <span>
#include <stdexcept>
#include <type_traits>
#include <vector>

namespace hangfem {

using Bytes = std::vector<char>;

/// Appends a vector or string of plain values, with its length.
template <class List>
void pack(Bytes& bytes, const List& list) {
  static_assert(std::is_trivially_copyable_v<typename List::value_type>);
  const std::size_t count = list.size();
  for (const auto part : {std::as_bytes(std::span(&count, 1)), std::as_bytes(std::span(list))}) {
    const char* first = reinterpret_cast<const char*>(part.data());
    bytes.insert(bytes.end(), first, first + part.size());
  }
}

/// Takes what `pack` wrote off the front of `bytes`.
template <class List>
void unpack(std::span<const char>& bytes, List& list) {
  const auto take = [&](std::span<std::byte> target) {
    if (target.size() > bytes.size()) throw std::logic_error("a message is cut off");
    std::copy_n(std::as_bytes(bytes).begin(), target.size(), target.begin());
    bytes = bytes.subspan(target.size());
  };
  std::size_t count = 0;
  take(std::as_writable_bytes(std::span(&count, 1)));
  list.resize(count);
  take(std::as_writable_bytes(std::span(list)));
}

}  // namespace hangfem
