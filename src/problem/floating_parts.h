#pragma once

// A connected part of the domain floats if no condition or reaction fixes the level of u there. A spring at one vertex
// makes the operator definite, so that every solver works. It carries no force, since the data sums to zero.

#include <span>
#include <vector>

#include "fem/nodes.h"
#include "problem/linear_problem.h"

namespace hangfem {

/// Finds the floating parts of a scalar problem, and gives each its anchor.
void anchor_floating_parts(const CoarseMesh& mesh, LinearProblem& problem);

/// Works on functions by node. Everything is collective.
class FloatingParts {
 public:
  /// Keeps a reference to `nodes`.
  FloatingParts(const Nodes& nodes, const LinearProblem& problem);

  /// Makes the load sum to zero on each part by a uniform source, and returns the largest share that this removes.
  /// Throws an InputError if that is more than discretisation can explain.
  double balance(std::span<double> load) const;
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
