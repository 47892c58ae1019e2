#include "fem/dofs/nodes.h"

#include <bit>

#include "base/log.h"
#include "fem/kernels/lane_kernels.h"

namespace hangfem {

Nodes::Nodes(Forest forest, Basis basis, Skeleton& skeleton)
    : forest_(std::move(forest)), basis_(basis), batches_(make_batches(forest_, basis)) {
  const LogScope scope("NumberNodes");
  std::size_t visits = 0;
  for (const Batch& batch : batches_) visits += batch.lattice->boundary_nodes().size() * batch.lanes();
  skeleton.names.reserve(visits / 3);
  std::array<PointName, batch_width> names;
  for (Batch& batch : batches_) {
    batch.first_interior = interior_count_;
    interior_count_ += batch.lattice->interior_count() * batch.lanes();
    batch.first_cell = std::exchange(cell_count_, cell_count_ + batch.lattice->cell_count() * batch.roots.size());
    batch.skeleton.reserve(batch.lattice->boundary_nodes().size() * batch.lanes());
    const ShapeTable& shape = table(batch.lattice->element().shape());
    for (const int node : batch.lattice->boundary_nodes()) {
      for (int lane = 0; lane < batch.lanes(); ++lane) names[lane] = mesh().name(batch.place(lane, node));
      skeleton.names.insert(std::span(names).first(batch.lanes()), batch.skeleton);
      const FacetSet facets = shape.facets_at(batch.lattice->points()[node], batch.lattice->size());
      for (int lane = 0; lane < batch.lanes(); ++lane) {
        const int number = batch.skeleton.end()[lane - batch.lanes()];
        if (number == std::ssize(skeleton.levels)) {
          skeleton.levels.push_back(batch.region(lane).leaf_level());
          skeleton.sides.push_back(0);
        }
        skeleton.sides[number] += std::has_single_bit(facets) ? 1 : 0;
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
  numbers.clear();
  for (const int node : batch.lattice->cell_nodes(cell)) numbers.push_back(number(batch, lane, node));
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
