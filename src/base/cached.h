#pragma once

#include <map>
#include <type_traits>

namespace hangfem {

// GCC 13 and later take the result for a reference into the key.
#if __has_cpp_attribute(gnu::no_dangling)
#define HANGFEM_NO_DANGLING [[gnu::no_dangling]]
#else
#define HANGFEM_NO_DANGLING
#endif

/// What `make` returned when it was first called for this key. Each place that calls this has a cache of its own.
template <class Key, class Make>
HANGFEM_NO_DANGLING const std::invoke_result_t<Make>& cached(const Key& key, const Make& make) {
  static std::map<Key, std::invoke_result_t<Make>> known;
  static const std::pair<const Key, std::invoke_result_t<Make>>* last = nullptr;  // Most calls repeat the key.
  if (last != nullptr && last->first == key) return last->second;
  const auto found = known.find(key);
  last = &*(found != known.end() ? found : known.emplace(key, make()).first);
  return last->second;
}

}  // namespace hangfem
