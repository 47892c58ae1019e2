#pragma once

#include <map>
#include <type_traits>

namespace hangfem {

/// What `make` returned when it was first called for this key. Each place that calls this has a cache of its own.
template <class Key, class Make>
const std::invoke_result_t<Make>& cached(Key key, const Make& make) {
  static std::map<Key, std::invoke_result_t<Make>> known;
  const auto found = known.find(key);
  return found != known.end() ? found->second : known.emplace(std::move(key), make()).first->second;
}

}  // namespace hangfem
