#include "mesh/recovery.h"

#include <algorithm>
#include <map>

#include "base/log.h"
#include "mesh/families.h"
#include "mesh/partition.h"

namespace hangfem {
namespace {

// Blocks that hold less than this share of the cells would save less than their levels cost.
constexpr double least_share = 0.25;

// Gives things the same number if they lie in the same groups, and 0 if in none.
class Classes {
 public:
  void add(int& own, int group) { own = numbers_.try_emplace({own, group}, numbers_.size() + 1).first->second; }

 private:
  std::map<std::pair<int, int>, int> numbers_;
};

// The file's cells as candidates.
class FileCells {
 public:
  explicit FileCells(const CoarseMesh& mesh) : mesh_(&mesh), kinds_(mesh.tree_count()), rows_(mesh.tree_count()) {
    Classes classes;
    for (int g = 0; const Group& group : mesh.groups()) {
      for (const int tree : group.trees) classes.add(kinds_[tree], g);
      for (const auto& [tree, facet] : group.facets) {
        if (rows_[tree] == 0) rows_[tree] = static_cast<int>(labels_.size());
        labels_.resize(std::max<std::size_t>(labels_.size(), rows_[tree] + 1));
        classes.add(labels_[rows_[tree]][facet], g);
      }
      ++g;
    }
  }

  Candidate operator()(int tree) const {
    const Shape shape = mesh_->root(tree).shape;
    const std::span<const int> nodes = mesh_->nodes(tree);
    Candidate cell{.shape = shape,
                   .kind = (kinds_[tree] * 32 + static_cast<int>(nodes.size())) * 8 + static_cast<int>(shape)};
    if (mesh_->is_bent(tree)) cell.kind = -1 - tree;  // A block keeps only the nodes of its cells.
    std::copy_n(nodes.begin(), table(shape).vertices.size(), cell.vertices.begin());
    for (int facet = 0; facet < std::ssize(table(shape).facets); ++facet) {
      cell.neighbours[facet] = mesh_->tree_across({tree, facet}).value_or(-1);
      cell.labels[facet] = 2 * labels_[rows_[tree]][facet] + (cell.neighbours[facet] < 0 ? 1 : 0);
    }
    return cell;
  }

 private:
  const CoarseMesh* mesh_;
  std::vector<int> kinds_;
  std::vector<int> rows_;  // by cell, in `labels_`, whose first has only zeros
  std::vector<std::array<int, 6>> labels_{{}};
};

std::vector<Candidate> parents_of(const Generation& generation, const std::function<Candidate(int)>& candidate) {
  std::vector<Candidate> parents;
  parents.reserve(generation.families.size());
  for (const Siblings& family : generation.families) {
    Candidate& parent = parents.emplace_back(Candidate{.shape = family.shape});
    for (int v = 0; v < std::ssize(table(family.shape).vertices); ++v) parent.vertices[v] = family.vertex(v);
    for (int f = 0; f < std::ssize(table(family.shape).facets); ++f) {
      const auto [number, facet] = family.sides[f];
      const Candidate child = candidate(number);
      parent.kind = child.kind;
      parent.labels[f] = child.labels[facet];
      parent.neighbours[f] = child.neighbours[facet] < 0 ? -1 : generation.family_of[child.neighbours[facet]];
    }
  }
  return parents;
}

// Lays the descendants of a parent out on its lattice. Each lies there in its own way.
class BlockMaker {
 public:
  BlockMaker(const CoarseMesh& file, std::span<const Generation> generations, int number)
      : file_(file), generations_(generations) {
    const int depth = block.depth = static_cast<int>(generations.size());
    const Shape shape = generations.back().families[number].shape;
    for (int facet = 0; facet < std::ssize(table(shape).facets); ++facet) {
      Siblings::Side side{number, facet};
      for (int k = depth - 1; k >= 0; --k) side = generations[k].families[side.child].sides[side.facet];
      block.sides[facet] = {side.child, side.facet};
    }
    is_linear_ = file.nodes(block.sides[0].tree).size() == table(shape).vertices.size();
    const int size = (is_linear_ ? 1 : 2) << depth;
    block.nodes.assign(static_cast<std::size_t>(std::pow(size + 1, dimension_of(shape))), -1);
    place(depth, number, {0, {size, size * (size + 1), size * (size + 1) * (size + 1)}});
  }

  RecoveredBlock block;

 private:
  // The indices in the block's nodes of a cell's first vertex, and of the steps along its axes.
  struct Placing {
    int origin = 0;
    std::array<int, 3> axes{};

    int operator[](const Point& p) const {
      return origin + static_cast<int>(p[0] * axes[0] + p[1] * axes[1] + p[2] * axes[2]) / 2;
    }
  };

  static Placing placing_of(const ShapeTable& shape, const std::function<int(int)>& index_of_vertex) {
    Placing result{index_of_vertex(0)};
    for (int a = 0; a < shape.dimension; ++a) {
      const bool is_ordered = a < simplex_axes(shape.shape);
      const int end = is_ordered ? a + 1 : (simplex_axes(shape.shape) + 1) << (a - simplex_axes(shape.shape));
      result.axes[a] = index_of_vertex(end) - index_of_vertex(is_ordered ? a : 0);
    }
    return result;
  }

  void place(int depth, int number, const Placing& placing) {
    if (depth == 0) {
      const std::vector<Point>& points = geometry_nodes(file_.root(number).shape);
      for (int n = 0; const int node : file_.nodes(number)) block.nodes[placing[points[n++]]] = node;
      return block.cells.push_back(number);
    }
    const Siblings& family = generations_[depth - 1].families[number];
    const auto children = std::span(family.children).first(child_count(family.shape));
    const auto index_of = [&](std::ptrdiff_t point) { return placing[{point % 3, point / 3 % 3, point / 9}]; };
    if (depth == 1 && is_linear_) {
      for (int point = 0; point < std::ssize(family.vertices); ++point) {
        if (family.vertices[point] >= 0) block.nodes[index_of(point)] = family.vertices[point];
      }
      block.cells.insert(block.cells.end(), children.begin(), children.end());
      return;
    }
    for (const int child : children) {
      place(depth - 1, child, placing_of(table(family.shape), [&](int v) {
              const int vertex = depth == 1 ? file_.nodes(child)[v] : generations_[depth - 2].families[child].vertex(v);
              return index_of(std::ranges::find(family.vertices, vertex) - family.vertices.begin());
            }));
    }
  }

  const CoarseMesh& file_;
  std::span<const Generation> generations_;
  bool is_linear_ = true;
};

std::vector<Generation> find_generations(const CoarseMesh& file, const Recovery& recovery) {
  std::vector<Generation> generations;
  std::vector<Candidate> parents;
  std::function<Candidate(int)> candidate = FileCells(file);
  for (int count = file.tree_count(); std::ssize(generations) < recovery.deepest;
       count = static_cast<int>(parents.size())) {
    Generation next = find_families(count, candidate, file.points(), recovery.keeps_diagonals || !generations.empty());
    const auto merged = static_cast<double>(next.families.size() << file.dimension());
    if (merged == 0 || (generations.empty() && merged < least_share * count)) break;
    parents = parents_of(next, candidate);
    candidate = [&](int number) { return parents[number]; };
    generations.push_back(std::move(next));
  }
  return generations;
}

}  // namespace

std::vector<RecoveredBlock> find_blocks(const CoarseMesh& file, const Recovery& recovery) {
  const std::vector<Generation> generations = find_generations(file, recovery);
  std::vector<RecoveredBlock> blocks;
  std::vector<bool> is_placed(generations.empty() ? 0 : file.tree_count());
  for (int cell = 0; cell < std::ssize(is_placed); ++cell) {
    if (is_placed[cell]) continue;
    int top = cell;
    std::size_t depth = 0;
    while (depth < generations.size() && generations[depth].family_of[top] >= 0)
      top = generations[depth++].family_of[top];
    if (depth > 0) {
      blocks.push_back(BlockMaker(file, std::span(generations).first(depth), top).block);
      for (const int each : blocks.back().cells) is_placed[each] = true;
      continue;
    }
    blocks.push_back({.cells = {cell}, .nodes = {}});
    for (int facet = 0; TreeFacet & side : blocks.back().sides) side = {cell, facet++};
  }
  return blocks;
}

Forest with_regions(const Forest& forest, const std::optional<Recovery>& recovery) {
  if (!recovery || forest.has_families() || forest.mesh().is_periodic() ||
      forest.mesh().tree_count() < recovery->least_cells)
    return forest;
  const LogScope scope("RecoverRegions");
  const std::vector<RecoveredBlock> blocks = find_blocks(forest.mesh(), *recovery);
  return blocks.empty() ? forest : partition({forest.comm(), CoarseMesh(forest.mesh(), blocks)});
}

}  // namespace hangfem
