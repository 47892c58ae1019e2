#pragma once

#include <vector>

#include "constraint/mixed_space.h"

namespace hangfem {

/// Which field, node and component each of this rank's entries in a vector stands for. It lets one code serve spaces of
/// one field and of several. It refers to the space, which must outlive it.
struct DofLayout {
  /// A field's entries are [node][component], for the nodes that this rank owns.
  struct Field {
    const Space* space = nullptr;  ///< null if it is discontinuous; its nodes are then [leaf in tree order][polynomial]
    int components = 1;
    int first = 0;
    int size = 0;
  };

  // NOLINTBEGIN(google-explicit-constructor): it is only a view
  DofLayout(const Space& space) : forest(&space.forest()), fields{{&space, space.components(), 0, space.size()}} {}
  DofLayout(const MixedSpace& space) : forest(&space.forest()), mixed(&space) {
    for (int f = 0; f < space.field_count(); ++f) {
      fields.push_back({space.field(f).basis.continuous ? &space.space(f) : nullptr, space.field(f).components,
                        space.first_entry(f), space.first_entry(f + 1) - space.first_entry(f)});
    }
  }
  // NOLINTEND(google-explicit-constructor)

  [[nodiscard]] int size() const { return fields.back().first + fields.back().size; }

  const Forest* forest;
  const MixedSpace* mixed = nullptr;  ///< if there are several fields
  std::vector<Field> fields;
};

}  // namespace hangfem
