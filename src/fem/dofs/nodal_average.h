#pragma once

// Fields that jump from cell to cell, such as a stress, as values at nodes.

#include <array>
#include <span>
#include <vector>

#include "fem/dofs/nodes.h"

namespace hangfem {

/// Where materials meet, a node has a copy for each but the first. Copies are numbered after this rank's nodes.
struct NodeCopies {
  /// A node of a cell for which a copy stands.
  struct Use {
    std::size_t cell = 0;  ///< in the order of Nodes::for_each_cell
    int node = 0;          ///< of its element
    int copy = 0;
  };

  std::vector<int> originals;  ///< by copy
  std::vector<Use> uses;       ///< by cell

  /// Puts the copies that a cell uses in the place of its nodes' numbers.
  void substitute(std::size_t cell, std::span<int> numbers) const;
};

struct AveragedField {
  std::vector<double> values;  ///< [node, and then copy][component]; not a number at nodes of none of this rank's cells
  NodeCopies copies;
};

/// The mean at each node over the cells of one material that have it, on whichever ranks they are.
class NodalAverage {
 public:
  /// Materials are the same if these agree to a thousandth.
  using MaterialKey = std::array<float, 4>;
  static constexpr int most_components = 6;

  /// Keeps a reference to `nodes`.
  explicit NodalAverage(const Nodes& nodes, int components = 1)
      : nodes_(&nodes), components_(components), sums_(nodes.count()), totals_(sums_.size() * components) {}

  /// Adds the components, which are `step` apart, that some cells have in sum at the node `number`. Returns the number
  /// of that node's copy for their material, which they must `use` if it is another.
  int add(int number, const double* values, std::size_t step = 1, const MaterialKey& material = {}, int cells = 1) {
    const int slot = sums_[number].material == material ? number : slot_for(number, material);
    for (std::size_t c = 0; c < components_; ++c) totals_[slot * components_ + c] += values[c * step];
    sums_[slot].count += cells;
    return slot;
  }
  void use(const NodeCopies::Use& use) { copies_.uses.push_back(use); }

  /// Collective.
  [[nodiscard]] AveragedField finish() &&;

 private:
  struct Sum {
    MaterialKey material{};
    int count = 0;
    int next = -1;  // the node's next copy
  };

  int slot_for(int number, MaterialKey material);
  void add_other_ranks();

  const Nodes* nodes_;
  std::size_t components_;
  std::vector<Sum> sums_;
  std::vector<double> totals_;
  NodeCopies copies_;
};

}  // namespace hangfem
