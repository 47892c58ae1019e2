#include "fem/dofs/nodes.h"

#include <numeric>

#include "base/cached.h"
#include "base/log.h"
#include "fem/kernels/lane_kernels.h"

namespace hangfem {
namespace {

// Those of each boundary node.
const std::vector<std::uint8_t>& cones_of(const Lattice& lattice) {
  return cached(&lattice, [&] {
    const ShapeTable& shape = table(lattice.element().shape());
    std::vector<std::uint8_t> cones;
    for (const int node : lattice.boundary_nodes())
      cones.push_back(shape.cones[shape.facets_at(lattice.points()[node], lattice.size())]);
    return cones;
  });
}

}  // namespace

Nodes::Nodes(Forest forest, Basis basis, Basis richest, Skeleton& skeleton)
    : forest_(std::move(forest)), basis_(basis), batches_(make_batches(forest_, basis, richest)) {
  const LogScope scope("NumberNodes");
  std::size_t visits = 0;
  std::size_t all_shares = 0;
  for (const Batch& batch : batches_) {
    visits += batch.lattice->boundary_nodes().size() * batch.lanes();
    all_shares += std::reduce(cones_of(*batch.lattice).begin(), cones_of(*batch.lattice).end(), 0UL) * batch.lanes();
  }
  // A node that hangs, or lies on the boundary, has only some of its cones filled.
  skeleton.names.reserve(std::min(visits, all_shares / all_cones * 3 / 2));
  std::vector<PointName> names;
  for (Batch& batch : batches_) {
    const Lattice& lattice = *batch.lattice;
    batch.first_interior = interior_count_;
    interior_count_ += lattice.interior_count() * batch.lanes();
    batch.first_cell = std::exchange(cell_count_, cell_count_ + lattice.cell_count() * batch.roots.size());
    names.resize(lattice.boundary_nodes().size() * batch.lanes());
    std::array<int, batch_width> levels{};
    for (int lane = 0; lane < batch.lanes(); ++lane) {
      levels[lane] = mesh().leaf_level(batch.region(lane));
      for (std::size_t i = lane; const int node : lattice.boundary_nodes())
        names[std::exchange(i, i + batch.lanes())] = mesh().name(batch.place(lane, node));
    }
    batch.skeleton = skeleton.names.insert(names);
    skeleton.levels.resize(skeleton.names.size(), max_level);
    skeleton.cones.resize(skeleton.names.size());
    for (auto number = batch.skeleton.begin(); const std::uint8_t cones : cones_of(lattice)) {
      for (int lane = 0; lane < batch.lanes(); ++lane, ++number) {
        skeleton.levels[*number] = std::min(skeleton.levels[*number], levels[lane]);
        skeleton.cones[*number] += cones;
      }
    }
  }
  skeleton_count_ = skeleton.names.size();
}

void Nodes::renumber_skeleton(std::span<const int> numbers) {
  for (Batch& batch : batches_) {
    for (int& node : batch.skeleton) node = numbers[node];
  }
  skeleton_count_ = static_cast<int>(numbers.size());
}

void Nodes::cell_numbers(const Batch& batch, int lane, int cell, std::vector<int>& numbers) const {
  const std::span<const int> own = batch.lattice->cell_nodes(cell);
  numbers.resize(own.size());
  std::ranges::transform(own, numbers.begin(), [&](int node) { return number(batch, lane, node); });
}

void Nodes::load(const Batch& batch, std::span<const double> function, double* buffer) const {
  const LaneKernels<double>& move = lane_kernels<double>();
  move.load_interior(batch.lattice->interior_runs(), batch.lanes(), function.data() + batch.first_interior, buffer);
  move.gather(batch.lattice->boundary_nodes(), batch.lanes(), batch.skeleton.data(), function.data() + interior_count_,
              buffer);
}

void Nodes::add(const Batch& batch, const double* buffer, std::span<double> function) const {
  const LaneKernels<double>& move = lane_kernels<double>();
  move.scatter_add(batch.lattice->boundary_nodes(), batch.lanes(), batch.skeleton.data(), buffer,
                   function.data() + interior_count_);
  move.update_interior(batch.lattice->interior_runs(), batch.lanes(), buffer,
                       {.kind = Update<double>::Kind::add, .y = function.data()}, batch.first_interior);
}

void Nodes::for_each_cell(const CellVisitor& visit) const {
  std::vector<int> numbers;
  for (const Batch& batch : batches_) {
    for (int cell = 0; cell < batch.lattice->cell_count(); ++cell) {
      for (int lane = 0; lane < batch.lanes(); ++lane) {
        cell_numbers(batch, lane, cell, numbers);
        visit(batch.lattice->cell(cell, batch.roots[lane]), batch.lattice->element(), numbers);
      }
    }
  }
}

void Nodes::for_each_skeleton_node(const std::function<void(int, const PointName&)>& visit) const {
  std::vector<bool> visited(skeleton_count_);
  for (const Batch& batch : batches_) {
    for (const int node : batch.lattice->boundary_nodes()) {
      for (int lane = 0; lane < batch.lanes(); ++lane) {
        const int own = number(batch, lane, node);
        if (!visited[own - interior_count_]) visit(own, mesh().name(batch.place(lane, node)));
        visited[own - interior_count_] = true;
      }
    }
  }
}

void Nodes::for_each_node(const std::function<void(int, const Place&)>& visit) const {
  for (const Batch& batch : batches_) {
    for (int node = 0; node < batch.lattice->node_count(); ++node) {
      for (int lane = 0; lane < batch.lanes(); ++lane) visit(number(batch, lane, node), batch.place(lane, node));
    }
  }
}

}  // namespace hangfem
