#include "constraint/galerkin.h"

#include <Eigen/Core>

#include "base/cached.h"
#include "base/log.h"
#include "fem/region_index.h"

namespace hangfem {
namespace {

// The cells of a finer lattice in each cell of a coarser one.
struct Child {
  int cell = 0;
  const Eigen::MatrixXd* interpolation = nullptr;  // [its node][its parent's node]
};

class Families {
 public:
  Families(const Lattice& coarse, const Lattice& fine) : children_(coarse.cell_count()) {
    const Lattice& in_cell = lattice(fine.element(), fine.depth() - coarse.depth());
    const Cell root = Cell::root(0, fine.element().shape());
    interpolations_.reserve(in_cell.cell_count());
    for (int c = 0; c < in_cell.cell_count(); ++c) {
      Eigen::MatrixXd& q = interpolations_.emplace_back(fine.element().node_count(), coarse.element().node_count());
      for (Eigen::Index i = 0; i < q.rows(); ++i) {
        const Point& node = in_cell.points()[in_cell.cell_nodes(c)[i]];
        q.row(i) = Eigen::RowVectorXd::Map(coarse.element().values(node, in_cell.size()).data(), q.cols());
      }
      for (int parent = 0; parent < coarse.cell_count(); ++parent) {
        children_[parent].push_back({fine.cell_at(root, inner_point(in_cell.cell(c, coarse.cell(parent)))), &q});
      }
    }
  }

  [[nodiscard]] const std::vector<Child>& children(int parent) const { return children_[parent]; }

 private:
  std::vector<Eigen::MatrixXd> interpolations_;
  std::vector<std::vector<Child>> children_;
};

// Sets `sums`, [lane][matrix], to Σ QᵀKQ over the children.
void multiply_family(const Block& block, const std::vector<Child>& children, Eigen::Index components,
                     std::vector<double>& matrices, Eigen::MatrixXd& sums) {
  const Eigen::Index fine = children.front().interpolation->rows();
  const Eigen::Index coarse = children.front().interpolation->cols();
  sums.setZero(components * coarse, batch_width * components * coarse);
  Eigen::MatrixXd half;
  for (const auto& [cell, q] : children) {
    block.cell_matrices(cell, matrices);
    const Eigen::Index strips = batch_width * components;  // side by side, each for one lane and one component
    half.noalias() = q->transpose() * Eigen::MatrixXd::Map(matrices.data(), fine, components * strips * fine);
    for (Eigen::Index s = 0; s < strips; ++s) {
      sums.middleCols(s * coarse, coarse).noalias() +=
          Eigen::MatrixXd::Map(half.data() + s * fine * components * coarse, components * coarse, fine) * *q;
    }
  }
}

class Collector {
 public:
  explicit Collector(const Nodes& coarse) : coarse_(coarse), regions_(coarse) {
    for (const Batch& batch : coarse.batches()) assemblers_.emplace_back(*batch.lattice, coarse.basis().components);
    cells_.resize(rank_count(coarse.comm()));
    entries_.resize(cells_.size());
  }

  void send(const Cell& cell, std::span<const double> matrix) {
    const int owner = coarse_.forest().owner(cell.order);
    if (owner == rank_) return add(cell, matrix.data());
    cells_[owner].push_back(cell);
    entries_[owner].insert(entries_[owner].end(), matrix.begin(), matrix.end());
  }

  std::vector<Block> finish() && {
    const std::vector<double> entries = joined(exchange(coarse_.comm(), std::move(entries_)));
    const double* next = entries.data();
    for (const Cell& cell : joined(exchange(coarse_.comm(), std::move(cells_)))) {
      add(cell, next);
      const std::ptrdiff_t size = coarse_.basis().components * element(cell.shape, coarse_.basis()).node_count();
      next += size * size;
    }
    std::vector<Block> blocks;
    blocks.reserve(assemblers_.size());
    for (BlockAssembler& assembler : assemblers_) blocks.push_back(std::move(assembler).finish());
    return blocks;
  }

 private:
  void add(const Cell& cell, const double* matrix) {
    const auto [batch, lane] = regions_.containing(cell.order);
    const int number = batch->lattice->cell_at(batch->roots[lane], inner_point(cell));
    assemblers_[batch - coarse_.batches().data()].add(lane, number, matrix);
  }

  const Nodes& coarse_;
  int rank_ = rank_in(coarse_.comm());
  RegionIndex regions_;
  std::vector<BlockAssembler> assemblers_;
  Mail<Cell> cells_;
  Mail<double> entries_;
};

}  // namespace

std::vector<Block> galerkin_blocks(const Stiffness& fine, const CoarsePatches& patches, const Nodes& coarse) {
  const LogScope scope("RegionGalerkin");
  Collector collector(coarse);
  std::vector<double> matrices;
  Eigen::MatrixXd sums;
  for (const CoarsePatches::Patch& patch : patches.patches) {
    const Batch& batch = *patch.batch;
    const Block& block = fine.blocks()[&batch - fine.nodes().batches().data()];
    const Families& families =
        cached(std::pair(patch.lattice, batch.lattice), [&] { return Families(*patch.lattice, *batch.lattice); });
    for (const auto& [first, count] : patch.lattice->translates()) {
      for (int cell = first; cell < first + count; ++cell) {
        if (cell == first || !block.repeats()) {
          multiply_family(block, families.children(cell), coarse.basis().components, matrices, sums);
        }
        const std::size_t size = sums.size() / batch_width;
        for (int lane = 0; lane < batch.lanes(); ++lane) {
          if (patch.sources[lane] == patches.value_count - 1) continue;
          collector.send(patch.lattice->cell(cell, batch.roots[lane]), {sums.data() + lane * size, size});
        }
      }
    }
  }
  return std::move(collector).finish();
}

}  // namespace hangfem
