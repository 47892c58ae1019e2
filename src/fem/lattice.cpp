#include "fem/lattice.h"

#include <algorithm>
#include <map>
#include <tuple>

namespace hangfem {

Lattice::Lattice(const Element& element, int depth) : element_(&element), depth_(depth) {
  list_cells();
  number_nodes();
  for (const Cell& cell : cells_) {
    for (const Point& node : element.nodes()) cell_nodes_.push_back(node_at(cell.to_lattice(node, element.degree())));
  }
}

void Lattice::list_cells() {
  Region{Cell::root(0, element_->shape()), depth_}.for_each_leaf([&](const Cell& cell) { cells_.push_back(cell); });
  const auto key = [](const Cell& c) { return std::tie(c.axes, c.corner[2], c.corner[1], c.corner[0]); };
  std::sort(cells_.begin(), cells_.end(), [&](const Cell& a, const Cell& b) { return key(a) < key(b); });
  for (int c = 0; c < cell_count(); ++c) {
    if (c == 0 || cells_[c].axes != cells_[c - 1].axes) translates_.push_back({c, 0});
    ++translates_.back().count;
  }
}

void Lattice::number_nodes() {
  const ShapeTable& shape = table(element_->shape());
  box_.assign(box_index({size(), size(), shape.dimension == 3 ? size() : 0}) + 1, -1);
  for (const Cell& cell : cells_) {
    for (const Point& node : element_->nodes()) box_[box_index(cell.to_lattice(node, element_->degree()))] = 0;
  }
  for (const Point& point : shape.lattice(size())) {
    if (box_[box_index(point)] < 0) continue;  // Serendipity leaves holes.
    const int node = node_count();
    box_[box_index(point)] = node;
    if (shape.facets_at(point, size()) != 0) {
      ordinals_.push_back(-1 - static_cast<int>(boundary_nodes_.size()));
      boundary_nodes_.push_back(node);
    } else {
      if (ordinals_.back() < 0) interior_runs_.push_back({node, 0});
      ++interior_runs_.back().count;
      ordinals_.push_back(interior_count());
    }
    points_.push_back(point);
  }
}

std::size_t Lattice::box_index(const Point& point) const {
  return (point[2] * (size() + 1) + point[1]) * (size() + 1) + point[0];
}

int Lattice::node_at(const Point& point) const {
  const bool in_cube = std::all_of(point.begin(), point.end(), [&](std::int64_t x) { return x >= 0 && x <= size(); });
  return in_cube && box_index(point) < box_.size() ? box_[box_index(point)] : -1;
}

Cell Lattice::cell(int number, const Cell& root) const {
  Cell result = root;
  for (int level = 1; level <= depth_; ++level) result = result.child(cells_[number].child_number(level));
  return result;
}

const Lattice& lattice(const Element& element, int depth) {
  static std::map<std::pair<const Element*, int>, Lattice> known;
  return known.try_emplace({&element, depth}, element, depth).first->second;
}

}  // namespace hangfem
