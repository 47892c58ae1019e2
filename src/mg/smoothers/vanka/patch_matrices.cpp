#include "mg/smoothers/vanka/patch_matrices.h"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "fem/operator/mixed_terms.h"

namespace hangfem {
namespace {

constexpr int pressure = 1;  // among the fields
constexpr std::ptrdiff_t width = batch_width;

// A node of a cell and an unknown that determines it.
template <class Real>
struct NodeShare {
  int node = 0;
  int entry = 0;  // in the overlap, or the place among the nodes of a patch
  Real weight = 0;
  bool is_shared = false;  // whether several ranks have the unknown
  int held = -1;           // as in FunctionSpace::Share
};

// The matrices of one cell, with their entries `width` apart.
template <class Real>
struct CellMatrix {
  int test = 0;  // fields
  int trial = 0;
  const Real* entries = nullptr;
  std::ptrdiff_t row_step = 0;  // These count entries.
  std::ptrdiff_t column_step = 0;
  std::ptrdiff_t component_step = 0;  // of the trial field, if it is the velocity and the test field is not

  [[nodiscard]] Real operator()(int row, int column, int component = 0) const {
    return entries[(row * row_step + column * column_step + component * component_step) * width];
  }
};

// Deals entries of Â out to the patches that have both their unknowns. Those that another rank may need go there too.
template <class Real>
class Dealer {
 public:
  using Shares = std::vector<NodeShare<Real>>;

  Dealer(const PatchList& list, Real* sums)
      : list_(list), sums_(sums), slots_(list.groups.size() * width, -1), shared_(list.overlap.size()) {
    places_ = Lists<PatchPlace>::grouped(list.vector_size(), [&](const auto& add) {
      for (int g = 0; g < std::ssize(list.groups); ++g) {
        const int* entry = &list.entries[list.groups[g].first_entry];
        for (const std::ptrdiff_t count : list.groups[g].shape.nodes) {
          for (int k = 0; k < count * width; ++k) add(*entry++, {g * batch_width + k % batch_width, k / batch_width});
        }
      }
    });
    std::fill(shared_.begin() + space_.size(), shared_.end(), 1.0F);
    list.overlap.halo().push_add(shared_.data());
    list.overlap.halo().pull(shared_.data());
  }

  // Goes to a cell, by its number in tree order.
  void move_to(int cell) {
    for (int field = 0; field < space_.field_count(); ++field) {
      shares_[field].clear();
      for (int i = 0; const int node : space_.cell_nodes(field, cell)) {
        for (const auto& [unknown, held, weight] : space_.shares(field, node)) {
          const int entry = list_.overlap.local(unknown);
          shares_[field].push_back({i, entry, static_cast<Real>(weight), shared_[entry] > 0, held});
        }
        ++i;
      }
    }
    sort_by_patch();
  }

  [[nodiscard]] const Shares& shares(int field) const { return shares_[field]; }

  void add(const CellMatrix<Real>& matrix) {
    const int components = matrix.test != matrix.trial ? space_.field(0).components : 1;
    for (std::size_t slot = 0; slot < touched_.size(); ++slot) {
      if (!in_patches_[slot][matrix.test].empty()) add_to_patch(matrix, components, slot);
    }
    for (const NodeShare<Real>& row : shares_[matrix.test]) {
      if (row.is_shared) send_row(matrix, components, row);
    }
  }

  // Collective.
  void add_shared_entries() {
    if (rank_count(space_.comm()) == 1) return;
    std::vector<Entry> own = joined(exchange(space_.comm(), std::move(outgoing_)));
    std::ranges::stable_sort(own, {}, &Entry::row);
    MatrixRows rows;
    auto next = own.begin();
    for (int row = 0; row < space_.size(); ++row, rows.end_row()) {
      for (; next != own.end() && list_.overlap.local(next->row) == row; ++next) rows.add(next->column, next->value);
    }
    list_.overlap.for_each_row(rows.matrix(space_.comm(), space_.size()), [&](int row, auto columns, auto values) {
      for (std::size_t k = 0; k < columns.size(); ++k) add_entry(list_.overlap.global(row), columns[k], values[k]);
    });
  }

 private:
  struct PatchPlace {
    int patch = 0;  // its group's number times the width, and its lane
    int node = 0;
  };
  struct Entry {
    PetscInt row = 0;
    PetscInt column = 0;
    double value = 0;
  };

  void sort_by_patch() {
    touched_.clear();
    for (int field = 0; field < space_.field_count(); ++field) {
      for (const NodeShare<Real>& share : shares_[field]) {
        for (const auto [patch, node] : places_[share.entry]) {
          if (slots_[patch] < 0) touch(patch);
          in_patches_[slots_[patch]][field].push_back({share.node, node, share.weight, share.is_shared, share.held});
        }
      }
    }
    for (const int patch : touched_) slots_[patch] = -1;
  }

  void touch(int patch) {
    slots_[patch] = static_cast<int>(touched_.size());
    touched_.push_back(patch);
    if (in_patches_.size() < touched_.size()) in_patches_.emplace_back();
    for (int field = 0; field < space_.field_count(); ++field) in_patches_[slots_[patch]][field].clear();
  }

  // The block of a patch, and the length of its rows for one component.
  [[nodiscard]] std::pair<Real*, std::ptrdiff_t> block(int patch, int test, int trial) const {
    const PatchGroup& group = list_.groups[patch / width];
    Real* own = sums_ + group.first_sum + patch % width * group.shape.first_sum(max_components);
    return {own + (test == trial ? group.shape.first_sum(test) : 0), group.shape.nodes[trial]};
  }

  // The divergence sees only the free part of a velocity. The block that the components share cannot tell them apart.
  [[nodiscard]] Real entry_of(const CellMatrix<Real>& matrix, const NodeShare<Real>& row, const NodeShare<Real>& column,
                              int c) const {
    Real value = matrix(row.node, column.node, c);
    for (int k = 0; column.held >= 0 && matrix.test != matrix.trial && k < space_.field(0).components; ++k) {
      const double share = space_.dofs().held_with_ghosts()[column.held].hold.projector[c][k];
      value -= static_cast<Real>(share) * matrix(row.node, column.node, k);
    }
    return row.weight * column.weight * value;
  }

  void add_to_patch(const CellMatrix<Real>& matrix, int components, std::size_t slot) {
    const auto [target, length] = block(touched_[slot], matrix.test, matrix.trial);
    for (const NodeShare<Real> row : in_patches_[slot][matrix.test]) {
      for (int c = 0; c < components; ++c) {
        Real* line = target + (row.entry * components + c) * length;
        for (const NodeShare<Real>& column : in_patches_[slot][matrix.trial]) {
          if (!row.is_shared || !column.is_shared) line[column.entry] += entry_of(matrix, row, column, c);
        }
      }
    }
  }

  void send_row(const CellMatrix<Real>& matrix, int components, const NodeShare<Real>& row) {
    const PetscInt index = list_.overlap.global(row.entry);
    std::vector<Entry>& entries = outgoing_[owner_of(space_.rank_starts(), index)];
    for (const NodeShare<Real>& column : shares_[matrix.trial]) {
      for (int c = 0; c < components && column.is_shared; ++c) {
        entries.push_back({index, list_.overlap.global(column.entry) + c, entry_of(matrix, row, column, c)});
      }
    }
  }

  // The field and the component of a global index.
  [[nodiscard]] std::pair<int, int> component_of(PetscInt index) const {
    const int rank = owner_of(space_.rank_starts(), index);
    int field = space_.field_count() - 1;
    while (index < space_.first_entry_on(rank, field)) --field;
    return {field, (index - space_.first_entry_on(rank, field)) % space_.field(field).components};
  }

  void add_entry(PetscInt row, PetscInt column, double value) {
    const int test = component_of(row).first;
    const auto [trial, c] = component_of(column);
    const int components = test != trial ? space_.field(0).components : 1;
    const int entry = list_.overlap.local(column - c);
    if (entry == list_.overlap.size()) return;
    for (const PatchPlace& of_row : places_[list_.overlap.local(row)]) {
      for (const PatchPlace& of_column : places_[entry]) {
        if (of_row.patch != of_column.patch) continue;
        const auto [target, length] = block(of_row.patch, test, trial);
        target[(of_row.node * components + c) * length + of_column.node] += static_cast<Real>(value);
      }
    }
  }

  const PatchList& list_;
  const FunctionSpace& space_ = *list_.space;
  Real* sums_;
  Lists<PatchPlace> places_;   // by entry
  std::vector<int> slots_;     // by patch: its place among those that the cell touches, or −1
  std::vector<float> shared_;  // by entry
  std::array<Shares, max_components> shares_;
  std::vector<int> touched_;
  std::vector<std::array<Shares, max_components>> in_patches_;
  ByRank<Entry> outgoing_{static_cast<std::size_t>(rank_count(space_.comm()))};
};

// What the patches take of one cell of all regions of a batch.
template <class Real>
class CellBlocks {
 public:
  CellBlocks(const MixedBatch& batch, const MixedOperator::Block& block)
      : batch_(batch), block_(block), lone_(batch.lone_layout()) {
    for (int first = 0; FieldRows rows : lone_.fields) {
      means_.push_back(mean_of_components(block.jacobian, first, rows.components));
      first += std::exchange(rows.components, 1);
      rows.first = 0;
      layouts_.push_back(lone_);
      layouts_.back().fields = {rows};
    }
  }

  void move_to(int number) {
    const MixedCell<Real> cell = batch_.cell<Real>(number);
    const Real* coefficients = block_.of<Real>(number);
    for (int field = 0; field < std::ssize(layouts_); ++field) {
      const FieldRows& rows = lone_.fields[field];
      if (field == pressure)
        probe(cell.alone(lone_), block_.jacobian, coefficients, rows.first, rows.functions, columns_[field]);
      else
        probe(cell.alone(layouts_[field]), means_[field], coefficients, 0, rows.functions, columns_[field]);
    }
    estimate_schur();
  }

  [[nodiscard]] CellMatrix<Real> square(int field, int lane) const {
    const std::ptrdiff_t first = field == pressure ? lone_.fields[field].first : 0;
    return {field, field, &columns_[field][first * width + lane], 1,
            field == pressure ? lone_.row_count() : lone_.fields[field].functions};
  }
  // Gᵀ
  [[nodiscard]] CellMatrix<Real> divergence(int lane) const {
    return {pressure, 0, &columns_[pressure][lane], lone_.row_count(), 1, lone_.fields[0].functions};
  }
  [[nodiscard]] Real diagonal(int field, int lane, int node) const {
    return field == pressure ? schur_[node * width + lane] : square(field, lane)(node, node);
  }

 private:
  // The diagonal of GᵀG/k − C, where k is the mean of the diagonal of K. Convection can cancel a single entry of that.
  void estimate_schur() {
    using Values = Eigen::Array<Real, width, 1>;
    const auto entry = [&](int field, std::ptrdiff_t index) { return Values::Map(&columns_[field][index * width]); };
    const FieldRows& own = lone_.fields[pressure];
    const std::ptrdiff_t n = lone_.fields[0].functions;
    Values mean = Values::Zero();
    for (std::ptrdiff_t i = 0; i < n; ++i) mean += entry(0, i * (n + 1)).abs() / n;
    const Values scale = mean.rsqrt();
    schur_.resize(own.functions * width);
    for (std::ptrdiff_t k = 0; k < own.functions; ++k) {
      Values sum = -entry(pressure, k * lone_.row_count() + own.first + k);
      for (std::ptrdiff_t i = 0; i < own.first; ++i)
        sum += (scale * entry(pressure, k * lone_.row_count() + i)).square();
      Values::Map(&schur_[k * width]) = sum;
    }
  }

  const MixedBatch& batch_;
  const MixedOperator::Block& block_;
  MixedLayout lone_;
  std::vector<MixedLayout> layouts_;  // These are by field, for one component of it.
  std::vector<MixedJacobian> means_;
  std::array<Array<Real>, max_components> columns_;
  Array<Real> schur_;
};

}  // namespace

template <class Real>
void add_patch_matrices(const PatchList& list, const MixedOperator& matrix, Real* sums, Real* diagonal) {
  Dealer<Real> dealer(list, sums);
  const auto add_cell = [&](const CellBlocks<Real>& blocks, int lane) {
    dealer.add(blocks.divergence(lane));
    for (int field = 0; field < list.space->field_count(); ++field) {
      dealer.add(blocks.square(field, lane));
      for (const NodeShare<Real>& share : dealer.shares(field))
        diagonal[share.entry] += share.weight * (share.weight * blocks.diagonal(field, lane, share.node));
    }
  };
  for (auto block = matrix.blocks().begin(); const MixedBatch& batch : list.space->batches()) {
    CellBlocks<Real> blocks(batch, *block++);
    for (int cell = 0; cell < batch.cell_count(); ++cell) {
      blocks.move_to(cell);
      for (int lane = 0; lane < batch.lanes(); ++lane) {
        dealer.move_to(batch.cell_number(cell, lane));
        add_cell(blocks, lane);
      }
    }
  }
  dealer.add_shared_entries();
  list.overlap.halo().push_add(diagonal);
  list.overlap.halo().pull(diagonal);
  std::transform(diagonal, diagonal + list.overlap.size(), diagonal, [](Real entry) { return std::abs(entry); });
}

template void add_patch_matrices(const PatchList&, const MixedOperator&, float*, float*);
template void add_patch_matrices(const PatchList&, const MixedOperator&, double*, double*);

}  // namespace hangfem
