#pragma once

// A connected part of the domain floats if no condition or reaction fixes the level of u there. A spring at one vertex
// makes the operator definite, so that every solver works. It carries no force, since the data sums to zero.

#include <span>
#include <vector>

#include "fem/dofs/nodes.h"
#include "fem/operator/physics.h"

namespace hangfem {

struct Anchoring {
  Form form;                  ///< with an anchor for each floating part
  std::vector<int> of_trees;  ///< the anchor of each tree's part, or −1
};

/// Only diffusion floats. Collective.
Anchoring find_anchors(const Physics& physics, const Forest& forest, Basis basis);

/// Works on functions by node. Everything is collective.
class FloatingParts {
 public:
  /// Keeps a reference to `nodes`.
  FloatingParts(const Nodes& nodes, const Anchoring& anchoring);

  struct Imbalance {
    std::vector<double> sums;  ///< of the load, by part
    double share = 0;          ///< of the data, on the part where that is greatest
    int part = 0;
  };

  [[nodiscard]] Imbalance imbalance_of(std::span<const double> load) const;
  /// Throws an InputError if that is more than discretisation can explain. Where the mesh misses a share of the data,
  /// which is only found out if need be, it explains that much more.
  void require_compatible(const Imbalance& imbalance, const std::function<double()>& missed_share) const;
  /// Subtracts the uniform source that makes up for it. Not collective.
  void balance(const Imbalance& imbalance, std::span<double> load) const;
  void remove_means(std::span<double> u) const;
  /// Shifts u so that it is zero at the anchors.
  void rest_on_anchors(std::span<double> u) const;

 private:
  /// Σ term(node) for each part.
  [[nodiscard]] std::vector<double> sums(const std::function<double(std::size_t)>& term) const;

  const Nodes* nodes_;
  std::vector<Anchor> anchors_;
  std::vector<int> parts_;      // by node, or −1; empty if nothing floats
  std::vector<double> shares_;  // of its part's volume, by node
};

}  // namespace hangfem
