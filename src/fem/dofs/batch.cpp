#include "fem/dofs/batch.h"

#include <algorithm>
#include <map>
#include <tuple>

namespace hangfem {
namespace {

// A batch of 16 regions with this many nodes each takes about half of a megabyte in single precision.
constexpr double cached_nodes = 7000;
// A last batch with fewer regions than this is split.
constexpr std::size_t well_filled = 10;

bool fits_in_cache(Shape shape, Basis basis, int depth) {
  const int dimension = dimension_of(shape);
  const double nodes_on_edge = std::ldexp(std::pow(nodes_per_vertex(shape, basis), 1.0 / dimension), depth) + 1;
  return std::pow(nodes_on_edge, dimension) / static_cast<double>(table(shape).orientations.size()) <= cached_nodes;
}

struct Kind {
  int depth = 0;
  Shape shape{};
  bool affine = false;
  bool bent = false;
  int pieces = 0;
  int piece_nodes = 0;

  Kind(const CoarseMesh& mesh, const Region& region)
      : depth(region.depth), shape(region.root.shape), pieces(std::min(mesh.pieces(region.root), depth)) {
    affine = pieces == 0 && mesh.map(region.root).affine();
    bent = mesh.is_bent(region.root.tree()) && mesh.map(region.root).degree() > 2;
    if (pieces > 0) piece_nodes = mesh.piece_node_count(region.root, pieces);
  }

  auto operator<=>(const Kind&) const = default;
};

}  // namespace

std::vector<Batch> make_batches(const Forest& forest, Basis basis, Basis richest) {
  std::map<Kind, std::vector<Cell>, std::greater<>> kinds;
  const auto add = [&](const Region& region) { kinds[{forest.mesh(), region}].push_back(region.root); };
  std::ranges::for_each(forest.regions(), add);
  std::vector<Batch> batches;
  for (auto& [kind, roots] : kinds) {  // Deepest first, so the loop reaches the children that it adds.
    if (!std::ranges::is_sorted(roots, {}, &Cell::order)) std::ranges::sort(roots, {}, &Cell::order);
    std::size_t kept = roots.size();
    if (kind.depth > 1 && kept % batch_width < well_filled) kept -= kept % batch_width;
    if (kind.depth > 1 && !fits_in_cache(kind.shape, richest, kind.depth)) kept = 0;
    // With this many nodes, each cell of the file is better off as a region of its own, which may be affine.
    if (kind.pieces > 0 && kind.pieces < kind.depth && richest.degree << (kind.depth - kind.pieces) >= 4) kept = 0;
    for (const Cell& root : std::span(roots).subspan(kept)) {
      for (int c = 0; c < child_count(kind.shape); ++c) add({root.child(c), kind.depth - 1});
    }
    for (std::size_t first = 0; first < kept; first += batch_width) {
      const auto lanes = std::span(roots).subspan(first, std::min<std::size_t>(batch_width, kept - first));
      batches.push_back({.lattice = &lattice(element(kind.shape, basis), kind.depth),
                         .roots = {lanes.begin(), lanes.end()},
                         .affine = kind.affine,
                         .bent = kind.bent,
                         .pieces = kind.pieces,
                         .skeleton = {}});
    }
  }
  // Neighbours then find each other's nodes in the cache.
  std::ranges::stable_sort(batches, {}, [](const Batch& batch) { return batch.roots[batch.roots.size() / 2].order; });
  return batches;
}

}  // namespace hangfem
