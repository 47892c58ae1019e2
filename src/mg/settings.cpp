#include "mg/settings.h"

#include <algorithm>

namespace hangfem {

std::pair<int, int> SmootherSettings::sweeps(int own) const {
  const int given = std::max(pre.value_or(0), post.value_or(0));
  const int fallback = given > 0 ? given : own;
  return {pre.value_or(fallback), post.value_or(fallback)};
}

bool SmootherSettings::is_symmetric() const {
  const auto [before, after] = sweeps(1);
  if (regions && !regions->only_if_faster && !regions->fixed.symmetric)
    return regions->fixed.kind == lfa::Kind::jacobi && before == after;
  return before == after && (!subspaces || subspaces->order == SubspaceSettings::Order::symmetric);
}

}  // namespace hangfem
