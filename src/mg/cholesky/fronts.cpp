#include "mg/cholesky/fronts.h"

#include <algorithm>

#include "mg/cholesky/graph.h"
#include "mg/cholesky/tiles.h"

namespace hangfem {
namespace {

std::vector<int> inverse_of(std::span<const int> permutation) {
  std::vector<int> inverse(permutation.size());
  for (int i = 0; i < std::ssize(permutation); ++i) inverse[permutation[i]] = i;
  return inverse;
}

// Liu's algorithm. The tree is on the places in the order, and the parent of a root is their count.
std::vector<int> elimination_tree(const Graph& graph, std::span<const int> order) {
  const int count = graph.size();
  const std::vector<int> places = inverse_of(order);
  std::vector<int> parents(count, count);
  std::vector<int> ancestors = parents;
  for (int j = 0; j < count; ++j) {
    for (const int neighbour : graph.neighbours[order[j]]) {
      for (int i = places[neighbour]; i < j;) {
        const int next = std::exchange(ancestors[i], j);
        if (next == count) parents[i] = j;
        i = next;
      }
    }
  }
  return parents;
}

// The order in which each subtree is a run. Children keep theirs.
std::vector<int> postorder(const Graph& graph, std::span<const int> order) {
  const int count = graph.size();
  const std::vector<int> parents = elimination_tree(graph, order);
  std::vector<int> sizes(count + 1, 1);
  for (int j = 0; j < count; ++j) sizes[parents[j]] += sizes[j];
  std::vector<int> ends(count + 1, count);  // of the room that is left for the children
  std::vector<int> result(count);
  for (int j = count - 1; j >= 0; --j) {
    ends[j] = ends[parents[j]] - 1;
    ends[parents[j]] -= sizes[j];
    result[ends[j]] = order[j];
  }
  return result;
}

// Whether a front should take more pivots that bring `fresh` rows, and so zeros. The other choice is a new front, and
// the passing on of a Schur complement.
bool is_worth_widening(std::ptrdiff_t rows, std::ptrdiff_t pivots, std::ptrdiff_t more, std::ptrdiff_t fresh) {
  const std::ptrdiff_t rest = rows - pivots;
  const std::ptrdiff_t zeros =
      factor_entries(rows + fresh, pivots + more) - factor_entries(rows, pivots) - factor_entries(rest + fresh, more);
  return fresh == 0 || zeros <= 2 * strip + std::min(rest * rest / 16, 4 * rest);
}

// Takes the nodes one by one, and knows each by its place in the order.
class Builder {
 public:
  Builder(const Graph& graph, std::vector<int> order, Fronts& fronts)
      : graph_(graph),
        order_(std::move(order)),
        places_(inverse_of(order_)),
        marks_(order_.size(), -1),
        fronts_(fronts) {
    for (int j = 0; j < graph.size(); ++j) take(j);
    close(graph.size());
  }

 private:
  // A front that has no parent yet.
  struct Waiting {
    int front = 0;
    std::size_t border = 0;  // where the members that it left start in `borders_`
  };

  [[nodiscard]] int rows_of(int place) const { return graph_.rows_of(order_[place]); }

  void take(int j) {
    if (marks_[j] != mark_) {  // It is not the parent of the last node, and so is a leaf.
      close(j);
      if (!members_.empty()) waiting_.push_back({fronts_.size() - 1, borders_.size()});
      borders_.insert(borders_.end(), members_.begin(), members_.end());
      members_.clear();
      rows_ = 0;
      mark_ = j;
    }
    fresh_.clear();
    int fresh_rows = 0;
    const auto meet = [&](int place) {
      if (place < j || std::exchange(marks_[place], mark_) == mark_) return;
      fresh_.push_back(place);
      fresh_rows += rows_of(place);
    };
    meet(j);
    for (const int neighbour : graph_.neighbours[order_[j]]) meet(places_[neighbour]);
    children_.clear();
    for (; !waiting_.empty() && borders_[waiting_.back().border] == j; waiting_.pop_back()) {
      const auto [child, first] = waiting_.back();
      for (const int place : std::span(borders_).subspan(first)) meet(place);
      borders_.resize(first);
      children_.push_back(child);
    }
    if (pivots_ > 0 && !is_worth_widening(rows_, pivots_, rows_of(j), fresh_rows)) {
      children_.push_back(fronts_.size());
      close(j);
    }
    for (const int child : children_) fronts_.parents[child] = fronts_.size();
    members_.insert(members_.end(), fresh_.begin(), fresh_.end());
    rows_ += fresh_rows;
    pivots_ += rows_of(j);
  }

  // Ends the front before that node, and keeps the members that it does not eliminate.
  void close(int end) {
    if (pivots_ == 0) return;
    std::ranges::sort(members_);
    for (const int place : members_) {
      for (int row = 0; row < rows_of(place); ++row) fronts_.unknowns.add(graph_.first_rows[order_[place]] + row);
    }
    members_.erase(members_.begin(), std::ranges::lower_bound(members_, end));
    fronts_.unknowns.close();
    fronts_.pivots.push_back(pivots_);
    fronts_.parents.push_back(-1);
    fronts_.most_rows = std::max(fronts_.most_rows, rows_);
    rows_ -= std::exchange(pivots_, 0);
  }

  const Graph& graph_;
  std::vector<int> order_;
  std::vector<int> places_;  // by node
  std::vector<int> marks_;   // by place: `mark_` for the members
  int mark_ = -2;
  std::vector<int> members_;  // of the open front
  int rows_ = 0;
  int pivots_ = 0;
  std::vector<Waiting> waiting_;
  std::vector<int> borders_;
  std::vector<int> fresh_;
  std::vector<int> children_;
  Fronts& fronts_;
};

}  // namespace

Fronts::Fronts(const Graph& graph, std::span<const int> order) { Builder(graph, postorder(graph, order), *this); }

}  // namespace hangfem
