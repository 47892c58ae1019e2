#include "fem/operator/mixed_terms.h"

#include <algorithm>
#include <optional>

#include "fem/kernels/batch_map.h"
#include "fem/operator/lane_terms.h"
#include "fem/operator/mixed_physics.h"
#include "fem/operator/streamlines.h"

namespace hangfem {
namespace {

using Entries = std::vector<LaneJacobian::Entry>;

PointMatrix point_matrix(Entries entries, double scale = 1) {
  std::ranges::stable_sort(entries, {},
                           [](const auto& entry) { return std::pair(entry.row, entry.value.coefficient >= 0); });
  PointMatrix matrix;
  matrix.scale = scale;
  auto next = entries.begin();
  const auto take = [&](int row, bool varying) {
    for (; next != entries.end() && next->row == row && (next->value.coefficient >= 0) == varying; ++next)
      matrix.entries.push_back(next->value);
    return static_cast<int>(matrix.entries.size());
  };
  for (int row = 0; row < slot_count; ++row)
    matrix.rows[row] = {static_cast<int>(matrix.entries.size()), take(row, false), take(row, true)};
  return matrix;
}

double* slots_of(Array<LaneState>& points) { return points.front().front().gradient.front().data(); }

Array<LaneState> zero_states(const MixedBatch& batch) {
  Array<LaneState> points(batch.layout().point_count());
  std::fill_n(slots_of(points), points.size() * slot_count * batch_width, 0.0);
  return points;
}

Array<double> copied(const MixedBatch& batch, std::span<const double> function) {
  const double* buffer = batch.load(function).first;
  return {buffer, buffer + batch.layout().row_count() * batch_width};
}

// A function in one cell of a batch after another.
class Cells {
 public:
  Cells(const MixedBatch& batch, const Physics& physics, std::span<const double> u, double ease,
        std::span<const double> rate)
      : batch_(batch),
        physics_(dynamic_cast<const MixedPhysics&>(physics)),
        site_{ease, !batch.unstable_widths().empty()},
        rate_(rate.empty() ? Array<double>() : copied(batch, rate)),
        buffers_(batch.load(u)),
        states_(zero_states(batch)),
        terms_(states_),
        rates_(rate.empty() ? Array<LaneState>() : states_) {}

  [[nodiscard]] int count() const { return static_cast<int>(states_.size()); }
  [[nodiscard]] const LaneState& state(int q) const { return states_[q]; }
  [[nodiscard]] Lanes volume(int q) const {
    return (*batch_.layout().rule)[q].weight * at(frame(q), dimension_ * dimension_);
  }

  void move_to(int cell) {
    cell_ = batch_.cell<double>(cell);
    if (site_.unstable) site_.unstable_width = at(batch_.unstable_widths().data(), cell);
    kernels_.sample(cell_, buffers_.first, slots_of(states_));
  }

  void find_terms() {
    for (int q = 0; q < count(); ++q) physics_.lane_terms(site_, states_[q], terms_[q]);
    if (rate_.empty()) return;
    kernels_.sample(cell_, rate_.data(), slots_of(rates_));
    for (int c = 0; c < physics_.components(); ++c) {
      for (int q = 0; q < count() && c != physics_.multiplier; ++q) terms_[q][c].value += rates_[q][c].value;
    }
  }

  // What the function leaves of each equation at the points, once the terms are known.
  void find_residuals() {
    residuals_.resize(count() * max_components * batch_width);
    kernels_.strong_residuals(cell_, slots_of(terms_), residuals_.data());
    for (int c = 0; c < physics_.components(); ++c) {
      const CellFormula& source = physics_.equations[c].source;
      if (source.is_zero()) continue;
      if (!map_) map_.emplace(batch_.mesh(), batch_.batch(), *batch_.layout().rule);
      map_->move_to(cell_.number);
      sources_.resize(count() * batch_width);
      source.evaluate(batch_.batch(), cell_.number, map_->positions(), sources_.data());
      for (int q = 0; q < count(); ++q) at(residuals_.data(), q * max_components + c) -= at(sources_.data(), q);
    }
  }

  // Calls visit(streamlines, first component, end) for each field that the velocity carries.
  template <class Visit>
  void for_each_carried(int q, const Visit& visit) const {
    for (int first = 0; const FieldRows& field : batch_.layout().fields) {
      if (first != physics_.multiplier) {
        visit(Streamlines(field.lattice->element(), frame(q), states_[q], site_.ease * physics_.diffusivity_of(first)),
              first, first + field.components);
      }
      first += field.components;
    }
  }

  [[nodiscard]] Lanes::ConstMapType residual(int q, int c) const {
    return at(residuals_.data(), q * max_components + c);
  }

  void integrate() {
    find_terms();
    if (physics_.is_stabilised) find_residuals();
    for (int q = 0; q < count() && physics_.is_stabilised; ++q) {
      for_each_carried(q, [&](const Streamlines& lines, int first, int end) {
        for (int c = first; c < end; ++c) lines.stabilise(residual(q, c), terms_[q][c]);
      });
    }
    kernels_.integrate(cell_, slots_of(terms_), buffers_.second);
  }
  [[nodiscard]] const double* integrals() const { return buffers_.second; }

  [[nodiscard]] bool stabilises(const Form& form) const { return physics_.is_stabilised && form.upwinding == 0; }

  void linearise_physics(int q, const Form& form, LaneJacobian& jacobian) const {
    physics_.lane_jacobian(site_, states_[q], jacobian);
    for (int c = 0; c < physics_.components() && form.shift > 0; ++c) {
      if (c != physics_.multiplier) jacobian.add(c, value_slot, c, value_slot, form.shift);
    }
    if (const std::optional<int> p = physics_.multiplier; p && form.compressibility != 0)
      jacobian.add(*p, value_slot, *p, value_slot, -form.compressibility / (site_.ease * physics_.diffusivity_of(0)));
  }

  void linearise_streamlines(int q, const Form& form, LaneJacobian& jacobian) const {
    if (form.upwinding == 0 && !physics_.is_stabilised) return;
    for_each_carried(q, [&](const Streamlines& lines, int first, int end) {
      if (form.upwinding != 0) return lines.add_diffusion(form.upwinding, first, end, jacobian);
      lines.linearise_stabilisation(&residuals_[q * max_components * batch_width], first, end, jacobian);
    });
  }

 private:
  [[nodiscard]] const double* frame(int q) const { return cell_.frames + q * cell_.frame_step; }

  const MixedBatch& batch_;
  const MixedPhysics& physics_;
  const MixedKernels<double>& kernels_ = mixed_kernels<double>();
  std::size_t dimension_ = batch_.layout().dimension;
  LaneSite site_;
  MixedCell<double> cell_;
  Array<double> rate_;  // as a buffer
  std::pair<double*, double*> buffers_;
  Array<LaneState> states_;  // These three are by point.
  Array<LaneState> terms_;
  Array<LaneState> rates_;
  Array<double> residuals_;  // [point][max_components]
  Array<double> sources_;
  std::optional<BatchMap> map_;
};

MixedJacobian find_entries(const Cells& cells, const Form& form) {
  Array<double> unused(LaneJacobian::most_coefficients * batch_width);
  Entries entries;
  LaneJacobian recorder(unused.data(), &entries);
  cells.linearise_physics(0, form, recorder);
  const PointMatrix galerkin = cells.stabilises(form) ? point_matrix(entries) : PointMatrix();
  cells.linearise_streamlines(0, form, recorder);
  return {point_matrix(entries), galerkin, recorder.coefficient_count()};
}

PointMatrix mean_of_components(const PointMatrix& matrix, int first, int count) {
  Entries entries;
  for (int row = 4 * first; row < 4 * (first + count); ++row) {
    for (int e = matrix.rows[row].first; e < matrix.rows[row].end; ++e) {
      PointMatrix::Entry entry = matrix.entries[e];
      const bool takes_residual = entry.column >= slot_count;
      if (!takes_residual && entry.column / 4 != row / 4) continue;
      entry.column = takes_residual ? slot_count : entry.column % 4;
      entries.push_back({row % 4, entry});
    }
  }
  return point_matrix(std::move(entries), 1.0 / count);
}

}  // namespace

void add_terms(const MixedBatch& batch, const Physics& physics, std::span<const double> u, double ease,
               std::span<double> residual, std::span<const double> rate) {
  Cells cells(batch, physics, u, ease, rate);
  for (int cell = 0; cell < batch.cell_count(); ++cell) {
    cells.move_to(cell);
    cells.integrate();
  }
  batch.add(cells.integrals(), residual);
}

void add_integrals(const MixedBatch& batch, int component, const std::function<bool(int)>& wanted,
                   std::span<double> integrals) {
  const std::vector<Cell>& roots = batch.batch().roots;
  if (std::ranges::none_of(roots, wanted, &Cell::tree)) return;
  Array<LaneState> terms = zero_states(batch);
  for (LaneState& point : terms) {
    for (int lane = 0; lane < batch.lanes(); ++lane) point[component].value[lane] = wanted(roots[lane].tree()) ? 1 : 0;
  }
  double* sums = batch.load(integrals).second;
  for (int cell = 0; cell < batch.cell_count(); ++cell)
    mixed_kernels<double>().integrate(batch.cell<double>(cell), slots_of(terms), sums);
  batch.add(sums, integrals);
}

void add_subscales(const MixedBatch& batch, const Form& form, std::span<Subscales> sums) {
  Cells cells(batch, *form.physics, form.state, form.ease, form.rate);
  std::vector<std::array<Lanes, 4>> by_lane(sums.size(), {Lanes::Zero(), Lanes::Zero(), Lanes::Zero(), Lanes::Zero()});
  for (int cell = 0; cell < batch.cell_count(); ++cell) {
    cells.move_to(cell);
    cells.find_terms();
    cells.find_residuals();
    for (int q = 0; q < cells.count(); ++q) {
      const Lanes volume = cells.volume(q);
      cells.for_each_carried(q, [&](const Streamlines& lines, int first, int end) {
        const Lanes weight = volume * lines.squared_convective_time();
        for (int c = first; c < end; ++c) {
          by_lane[c][0] += volume;
          by_lane[c][1] += volume * cells.state(q)[c].value;
          by_lane[c][2] += volume * cells.state(q)[c].value.square();
          by_lane[c][3] += weight * cells.residual(q, c).square();
        }
      });
    }
  }
  for (std::size_t c = 0; c < sums.size(); ++c) {
    const auto total = [&](int k) { return by_lane[c][k].head(batch.lanes()).sum(); };
    const auto [volume, sum, squares, unresolved] = sums[c];
    sums[c] = {volume + total(0), sum + total(1), squares + total(2), unresolved + total(3)};
  }
}

void linearise(const MixedBatch& batch, const Form& form, const CoefficientVisitor& visit) {
  Cells cells(batch, *form.physics, form.state, form.ease, form.rate);
  MixedJacobian entries;
  Array<double> values;
  for (int cell = 0; cell < batch.cell_count(); ++cell) {
    cells.move_to(cell);
    if (cells.stabilises(form)) {
      cells.find_terms();
      cells.find_residuals();
    }
    if (cell == 0) entries = find_entries(cells, form);
    const std::size_t step = std::size_t{batch_width} * entries.coefficient_count;
    values.resize(cells.count() * step);
    for (int q = 0; q < cells.count(); ++q) {
      LaneJacobian jacobian(values.data() + q * step);
      cells.linearise_physics(q, form, jacobian);
      cells.linearise_streamlines(q, form, jacobian);
    }
    visit(cell, entries, values);
  }
}

MixedJacobian mean_of_components(const MixedJacobian& jacobian, int first, int count) {
  return {mean_of_components(jacobian.terms, first, count), mean_of_components(jacobian.galerkin, first, count),
          jacobian.coefficient_count};
}

template <class Real>
void probe(const MixedCell<Real>& cell, const MixedJacobian& jacobian, const Real* coefficients, std::ptrdiff_t first,
           std::ptrdiff_t count, Array<Real>& columns) {
  const std::ptrdiff_t size = cell.layout->row_count() * batch_width;
  columns.assign((count + 1) * size, 0);
  Real* in = &columns[count * size];
  for (std::ptrdiff_t column = 0; column < count; ++column) {
    Real* unit = in + (first + column) * batch_width;
    std::fill_n(unit, batch_width, Real{1});
    mixed_kernels<Real>().multiply(cell, jacobian, coefficients, in, &columns[column * size]);
    std::fill_n(unit, batch_width, Real{0});
  }
}

template void probe(const MixedCell<float>&, const MixedJacobian&, const float*, std::ptrdiff_t, std::ptrdiff_t,
                    Array<float>&);
template void probe(const MixedCell<double>&, const MixedJacobian&, const double*, std::ptrdiff_t, std::ptrdiff_t,
                    Array<double>&);

}  // namespace hangfem
