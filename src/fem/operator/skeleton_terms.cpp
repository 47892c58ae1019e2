#include "fem/operator/skeleton_terms.h"

#include <algorithm>
#include <cassert>

#include "fem/dofs/point_values.h"
#include "fem/dofs/region_index.h"
#include "fem/operator/facets.h"

namespace hangfem {
namespace {

// The size is known at compile time, unless it is given as 0. The matrix is symmetric.
template <int size, class Real>
void multiply_small(std::span<const int> numbers, const Real* matrix, const Real* x, Real* sum) {
  std::array<Real, size == 0 ? (max_degree + 1) * (max_degree + 1) : size> product{};
  const std::size_t n = size == 0 ? numbers.size() : size;
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t i = 0; i < n; ++i) product[i] += matrix[j * n + i] * x[numbers[j]];
  }
  for (std::size_t i = 0; i < n; ++i) sum[numbers[i]] += product[i];
}

}  // namespace

FacetMatrices robin_matrices(const Nodes& nodes, const Form& form) {
  FacetMatrices result;
  std::vector<double> matrix;
  const auto add = [&](const FacetMask& facets, const auto& slope) {
    for_each_facet(nodes, facets, [&](const CellFacet& side) {
      const std::vector<int>& own = facet_nodes(*side.element, side.facet);
      matrix.assign(own.size() * own.size(), 0);
      for (std::size_t q = 0; q < side.points.size(); ++q) {
        const double weight =
            side.share * side.points[q].weight * slope(side.points[q].position, side.value(form.state, q));
        double* entry = matrix.data();
        for (const int i : own) {
          for (const int j : own) *entry++ += weight * side.rule->values[q][i] * side.rule->values[q][j];
        }
      }
      result.sides.push_back({side.cell, side.facet});
      result.entries.insert(result.entries.end(), matrix.begin(), matrix.end());
    });
  };
  for (const FacetFormula& alpha : form.physics->robin) {
    add(alpha.facets, [&](const Vec3& position, double u) {
      constexpr Bounds bounds = Bounds::not_negative();
      return alpha.value.tried(position, u, bounds) + u * alpha.value.slope(position, u, bounds);
    });
  }
  for (const FacetFormula& g : form.physics->equations.front().loads) {
    if (g.value.depends_on_u())
      add(g.facets, [&](const Vec3& position, double u) { return -g.value.slope(position, u); });
  }
  return result;
}

SkeletonTerms::SkeletonTerms(const Nodes& nodes, FacetMatrices robin, std::span<const Anchor> anchors)
    : robin_(std::move(robin)), first_node_(nodes.interior_count()) {
  Array<double> entries(robin_.entries.begin(), robin_.entries.end());
  if (!robin_.sides.empty()) {
    const RegionIndex regions(nodes);
    for (const auto& [cell, facet] : robin_.sides) {
      const auto [batch, lane] = regions.containing(cell.order);
      const Lattice& lattice = *batch->lattice;
      const std::span<const int> own = lattice.cell_nodes(lattice.cell_at(batch->roots[lane], inner_point(cell)));
      for (const int i : facet_nodes(lattice.element(), facet))
        numbers_.push_back(nodes.number(*batch, lane, own[i]) - first_node_);
      starts_.push_back(static_cast<int>(numbers_.size()));
    }
  }
  components_.resize(size());
  for (const auto& [vertex, stiffness, component] : anchors) {
    if (const std::optional<CellPoint> point = find_cell(nodes, vertex)) {
      const std::vector<double> values = point->element->values(point->xi);
      numbers_.push_back(point->numbers[std::max_element(values.begin(), values.end()) - values.begin()] - first_node_);
      starts_.push_back(static_cast<int>(numbers_.size()));
      entries.push_back(stiffness);
      components_.push_back(component);
    }
  }
  entries_ = Reals(std::move(entries));
}

template <class Real>
void SkeletonTerms::multiply_add(const Real* skeleton, Real* sum, int component) const {
  const Real* entry = entries_.as<Real>();
  for (std::size_t m = 1; m < starts_.size(); ++m) {
    const std::span<const int> numbers(&numbers_[starts_[m - 1]], starts_[m] - starts_[m - 1]);
    const auto multiply = numbers.size() == 6   ? multiply_small<6, Real>
                          : numbers.size() == 3 ? multiply_small<3, Real>
                                                : multiply_small<0, Real>;
    if (components_[m - 1] == component) multiply(numbers, entry, skeleton, sum);
    entry += numbers.size() * numbers.size();
  }
}

template <class Real>
void SkeletonTerms::multiply_add(const Quad<Real>* skeleton, Quad<Real>* sum) const {
  assert(robin_.sides.empty());
  for (int m = 0; m < size(); ++m)
    sum[numbers_[m]][components_[m]] += entries_.as<Real>()[m] * skeleton[numbers_[m]][components_[m]];
}

template void SkeletonTerms::multiply_add(const float*, float*, int) const;
template void SkeletonTerms::multiply_add(const double*, double*, int) const;
template void SkeletonTerms::multiply_add(const Quad<float>*, Quad<float>*) const;
template void SkeletonTerms::multiply_add(const Quad<double>*, Quad<double>*) const;

void SkeletonTerms::for_each_matrix(const MatrixVisitor& visit, int component) const {
  const auto* entries = entries_.as<double>();
  std::vector<int> numbers;
  for (std::size_t m = 1; m < starts_.size(); ++m) {
    const std::size_t n = starts_[m] - starts_[m - 1];
    numbers.clear();
    for (std::size_t i = 0; i < n; ++i) numbers.push_back(first_node_ + numbers_[starts_[m - 1] + i]);
    if (components_[m - 1] == component) visit(numbers, {entries, n * n});
    entries += n * n;
  }
}

}  // namespace hangfem
