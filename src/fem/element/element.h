#pragma once

#include <array>
#include <compare>
#include <vector>

#include "mesh/shape.h"

namespace hangfem {

constexpr int max_degree = 4;

enum class Family : std::uint8_t { lagrange, serendipity };

/// The choice of elements for all shapes. Serendipity has degree 2.
struct Basis {
  int degree = 1;
  Family family = Family::lagrange;
  int components = 1;  ///< unknowns at each node

  auto operator<=>(const Basis&) const = default;
};

/// Nodal shape functions on equally spaced nodes, so that a cell's nodes are nodes of its children too.
class Element {
 public:
  Element(Shape shape, Basis basis);

  [[nodiscard]] Shape shape() const { return shape_; }
  [[nodiscard]] int dimension() const { return dimension_of(shape_); }
  [[nodiscard]] Basis basis() const { return basis_; }
  [[nodiscard]] int degree() const { return basis_.degree; }
  [[nodiscard]] int node_count() const { return static_cast<int>(nodes_.size()); }
  /// With size `degree()`.
  [[nodiscard]] const std::vector<Point>& nodes() const { return nodes_; }
  [[nodiscard]] bool has_node(const Point& point, std::int64_t size) const;

  /// At a point of a refined cell's lattice, a function that vanishes there is exactly zero.
  [[nodiscard]] std::vector<double> values(const Point& point, std::int64_t size) const;
  [[nodiscard]] std::vector<double> values(const Vec3& xi) const;
  [[nodiscard]] std::vector<Vec3> gradients(const Vec3& xi) const;

 private:
  // A shape function is a sum of Lagrange functions: just one, unless the family is serendipity.
  struct Term {
    int node = 0;
    double weight = 0;
    std::array<int, 6> steps{};  // from each facet to the Lagrange function's node
  };
  using Distances = std::array<double, 6>;  // from each facet, in node spacings

  [[nodiscard]] Distances distances(const Vec3& xi) const;
  [[nodiscard]] std::vector<double> values_at(const Distances& distances) const;

  Shape shape_;
  Basis basis_;
  std::vector<Point> nodes_;
  std::vector<Term> terms_;
};

const Element& element(Shape shape, Basis basis);

}  // namespace hangfem
