#pragma once

#include <cstdint>
#include <vector>

#include "base/lists.h"
#include "constraint/operator.h"
#include "mg/smoothers/regions/region_stencils.h"

namespace hangfem {

/// The numbers of the unknowns over all ranks, as in a PETSc vector.
class GlobalNumbers {
 public:
  /// Collective.
  explicit GlobalNumbers(const DofMap& space);

  /// The nodes below this number are unknowns, of this rank or of another.
  [[nodiscard]] int unknown_nodes() const { return size_ + static_cast<int>(ghosts_.size()); }
  [[nodiscard]] std::int64_t of_node(int node) const { return node < size_ ? first_ + node : ghosts_[node - size_]; }
  [[nodiscard]] bool is_own(std::int64_t number) const { return number >= first_ && number < first_ + size_; }
  [[nodiscard]] int own_node(std::int64_t number) const { return static_cast<int>(number - first_); }
  [[nodiscard]] int owner(std::int64_t number) const { return owner_of(starts_, number); }
  /// The node on its owner.
  [[nodiscard]] int remote_node(std::int64_t number) const { return static_cast<int>(number - starts_[owner(number)]); }

 private:
  int size_;
  std::int64_t first_;
  std::vector<std::int64_t> starts_;  // by rank
  std::vector<std::int64_t> ghosts_;
};

/// Forms single rows of Â at degree 1 from the stencils of the regions, without assembling the rest.
class OperatorRows {
 public:
  /// With global numbers.
  struct Entry {
    std::int64_t row = 0;
    std::int64_t column = 0;
    double weight = 0;
  };

  /// Keeps a reference to `matrix`. Collective.
  explicit OperatorRows(const Operator& matrix);

  [[nodiscard]] const DofMap& space() const { return *space_; }
  [[nodiscard]] const GlobalNumbers& numbers() const { return numbers_; }
  [[nodiscard]] const RegionStencils& stencils(std::size_t batch) const { return stencils_[batch]; }

  /// Appends the row of one of this rank's unknowns. A column may repeat.
  void append(int unknown, std::vector<Entry>& entries) const;
  /// The columns of other ranks' unknowns in all such rows.
  [[nodiscard]] std::vector<std::int64_t> foreign_columns() const;

 private:
  // A node of a region whose shape function is part of an unknown's.
  struct Share {
    int batch = 0;
    int position = 0;  // [node][batch_width]
    double weight = 1;
  };

  void list_shares();
  void append_own_cells(int node, std::vector<Entry>& entries) const;

  const DofMap* space_;
  GlobalNumbers numbers_;
  std::vector<RegionStencils> stencils_;
  Lists<Share> shares_;                     // by node of the skeleton
  std::vector<Entry> received_;             // from faces and from the cells of other ranks, by row
  mutable std::vector<std::size_t> slots_;  // where a node of the skeleton last stood in `entries`
};

/// Those in one row, of entries that are sorted by rows.
std::span<const OperatorRows::Entry> row_among(std::span<const OperatorRows::Entry> entries, std::int64_t row);

}  // namespace hangfem
