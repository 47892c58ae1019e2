#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <utility>

namespace hangfem {

/// Remembers values by their keys, until others with a like hash take their places.
template <class Key, class Value>
class Memo {
 public:
  /// `make` fills a value that may hold an old one.
  template <class Make>
  Value& get(const Key& key, std::uint64_t hash, const Make& make) {
    auto& [known, value] = slots_[hash % slots_.size()];
    if (known != key) make(value);
    known = key;
    return value;
  }

 private:
  std::array<std::pair<std::optional<Key>, Value>, 512> slots_;
};

}  // namespace hangfem
