#include "fem/operator/skeleton_terms.h"

#include <algorithm>

#include "fem/dofs/point_values.h"
#include "fem/dofs/region_index.h"
#include "fem/operator/facets.h"

namespace hangfem {
FacetMatrices robin_matrices(const Nodes& nodes, const Form& form) {
  FacetMatrices result;
  std::vector<double> matrix;
  for (const FacetFormula& alpha : form.physics->robin) {
    for_each_facet(nodes, alpha.facets, [&](const CellFacet& side) {
      const std::vector<int>& own = facet_nodes(*side.element, side.facet);
      matrix.assign(own.size() * own.size(), 0);
      for (std::size_t q = 0; q < side.points.size(); ++q) {
        const double weight = side.share * side.points[q].weight * alpha.value.not_negative_at(side.points[q].position);
        double* entry = matrix.data();
        for (const int i : own) {
          for (const int j : own) *entry++ += weight * side.rule->values[q][i] * side.rule->values[q][j];
        }
      }
      result.sides.push_back({side.cell, side.facet});
      result.entries.insert(result.entries.end(), matrix.begin(), matrix.end());
    });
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
      for (const int i : facet_nodes(lattice.element(), facet)) numbers_.push_back(nodes.number(*batch, lane, own[i]));
      starts_.push_back(static_cast<int>(numbers_.size()));
    }
  }
  for (const auto& [vertex, stiffness] : anchors) {
    if (const std::optional<CellPoint> point = find_cell(nodes, vertex)) {
      const std::vector<double> values = point->element->values(point->xi);
      numbers_.push_back(point->numbers[std::max_element(values.begin(), values.end()) - values.begin()]);
      starts_.push_back(static_cast<int>(numbers_.size()));
      entries.push_back(stiffness);
    }
  }
  entries_ = Reals(std::move(entries));
}

template <class Real>
void SkeletonTerms::multiply_add(const Real* skeleton, Real* sum) const {
  const Real* entry = entries_.as<Real>();
  for (std::size_t m = 1; m < starts_.size(); ++m) {
    const std::span<const int> numbers(&numbers_[starts_[m - 1]], starts_[m] - starts_[m - 1]);
    for (const int row : numbers) {
      Real product = 0;
      for (const int column : numbers) product += *entry++ * skeleton[column - first_node_];
      sum[row - first_node_] += product;
    }
  }
}

template void SkeletonTerms::multiply_add(const float*, float*) const;
template void SkeletonTerms::multiply_add(const double*, double*) const;

void SkeletonTerms::for_each_matrix(const MatrixVisitor& visit) const {
  const auto* entries = entries_.as<double>();
  for (std::size_t m = 1; m < starts_.size(); ++m) {
    const std::size_t n = starts_[m] - starts_[m - 1];
    visit({&numbers_[starts_[m - 1]], n}, {entries, n * n});
    entries += n * n;
  }
}

}  // namespace hangfem
