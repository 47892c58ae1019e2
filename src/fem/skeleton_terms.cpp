#include "fem/skeleton_terms.h"

#include <algorithm>

#include "fem/facets.h"
#include "fem/point_values.h"

namespace hangfem {
namespace {

void append_robin(const CellFacet& side, const Formula& alpha, std::vector<int>& numbers, Array<double>& entries) {
  const std::vector<int> own = facet_nodes(*side.element, side.facet);
  for (const int i : own) numbers.push_back(side.numbers[i]);
  entries.resize(entries.size() + own.size() * own.size());
  for (std::size_t q = 0; q < side.points.size(); ++q) {
    const double weight = side.share * side.points[q].weight * alpha.not_negative_at(side.points[q].position);
    double* entry = std::span(entries).last(own.size() * own.size()).data();
    for (const int i : own) {
      for (const int j : own) *entry++ += weight * side.rule->values[q][i] * side.rule->values[q][j];
    }
  }
}

}  // namespace

SkeletonTerms::SkeletonTerms(const Nodes& nodes, const Form& form) : first_node_(nodes.interior_count()) {
  Array<double> entries;
  for (const FacetFormula& part : form.robin) {
    for_each_facet(nodes, part.facets, [&](const CellFacet& side) {
      append_robin(side, part.value, numbers_, entries);
      starts_.push_back(static_cast<int>(numbers_.size()));
    });
  }
  for (const auto& [vertex, stiffness] : form.anchors) {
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
