#pragma once

// A connected part of the domain floats if nothing fixes the level of u there, or if its supports let it move. A spring
// at one vertex for each such motion makes the operator definite, so that every solver works. The springs carry no
// force, since the data does no work along the motions.

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "constraint/function_space.h"
#include "solve/free_motions.h"

namespace hangfem {

struct Anchoring {
  Form form;  ///< with an anchor for each motion of each body, in turn
  std::vector<FreeBody> bodies;
};

/// Only diffusion and elasticity float. Throws an InputError. Collective.
Anchoring find_anchors(const Physics& physics, const Forest& forest, Basis basis);

/// Works on functions by node. Everything is collective.
class FloatingParts {
 public:
  /// Keeps references to both.
  FloatingParts(const FunctionSpace& space, const Anchoring& anchoring);

  struct Imbalance {
    std::vector<double> sums;  ///< the work of the load along each motion of each body
    double share = 0;          ///< of the data, along the motion where that is greatest
    int body = 0;
    int motion = 0;
  };

  [[nodiscard]] Imbalance imbalance_of(std::span<const double> load) const;
  /// Throws an InputError if that is more than discretisation can explain. Where the mesh misses a share of the data,
  /// which is only found out if need be, it explains that much more.
  void require_compatible(const Imbalance& imbalance, const std::function<double()>& missed_share) const;
  /// Subtracts the source, uniform or rigid, that makes up for it. Not collective.
  void balance(const Imbalance& imbalance, std::span<double> load) const;

  /// Makes u orthogonal to the motions.
  void remove_means(std::span<double> u) const;
  /// Moves u so that it is zero at the anchors.
  void rest_on_anchors(std::span<double> u) const;
  /// Visits each motion of each body, as a function that is zero on the others.
  void for_each_motion(const std::function<void(std::span<const double>)>& visit) const;
  /// A line for each elastic body that floats. Not collective.
  [[nodiscard]] std::vector<std::string> notes() const;

 private:
  /// Σ term(motion, node) for each motion of each body. The motion counts in its body.
  [[nodiscard]] std::vector<double> sums(const std::function<double(int, std::size_t)>& term) const;
  /// The product of a motion with a function at a node.
  [[nodiscard]] double along(int motion, std::size_t node, std::span<const double> u) const;
  /// Solves for each body with a matrix that is given as [column][motion of each body]. Not collective.
  [[nodiscard]] std::vector<double> solved(const std::vector<std::vector<double>>& columns,
                                           std::vector<double> values) const;
  /// Subtracts those multiples of the motions, times each node's volume if it is a load. Not collective.
  void subtract(std::span<const double> amounts, bool is_load, std::span<double> u) const;

  const Nodes* nodes_;
  const Anchoring* anchoring_;
  std::vector<int> firsts_{0};                // of each body's motions among all
  std::vector<int> bodies_;                   // by node, or −1; empty if nothing floats
  std::vector<double> volumes_;               // by node
  std::vector<std::vector<double>> motions_;  // by node, the first of each body together, and so on
  std::vector<std::vector<double>> masses_;   // the integrals of their products, as `solved` takes them
};

}  // namespace hangfem
