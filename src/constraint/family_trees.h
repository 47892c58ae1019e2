#pragma once

#include <span>
#include <vector>

#include "base/lists.h"

namespace hangfem {

/// A hanging node takes a weighted sum of the values of its parents. A *family* is the nodes of an edge or a face of a
/// cell, with the children that hang on it. Taking the parents from one cell keeps out the dissertation's "uncles".
class FamilyTrees {
 public:
  struct Child {
    int family = -1;
    int weights = 0;  ///< a list with one for each parent, which many families share
  };

  explicit FamilyTrees(int node_count = 0) : children_(node_count) {}

  // The first two return the number of what they add. Nodes may be beyond the count so far.
  int add_family(std::span<const int> parents);
  int add_weights(std::span<const double> weights);
  void add_child(int node, Child child);

  [[nodiscard]] bool hangs(int node) const { return node < std::ssize(children_) && children_[node].family >= 0; }
  /// Of a node that hangs.
  [[nodiscard]] const Child& child(int node) const { return children_[node]; }
  /// By family.
  [[nodiscard]] const Lists<int>& parents() const { return parents_; }
  [[nodiscard]] const Lists<double>& weights() const { return weights_; }

  /// The families of each generation, in ascending order. Their parents are children of earlier ones, or do not hang.
  [[nodiscard]] Lists<int> generations() const;

 private:
  std::vector<Child> children_;  // by node
  Lists<int> parents_;
  Lists<double> weights_;
};

}  // namespace hangfem
