#include "mg/smoothers/regions/row_layout.h"

#include <algorithm>
#include <bit>
#include <numeric>

namespace hangfem {
namespace {

// Keeps lists one after the other, and stores a list only once if it comes again soon enough.
template <class Values>
class Pool {
 public:
  [[nodiscard]] bool holds(unsigned start, const Values& list) const {
    return start + list.size() <= values.size() && std::equal(list.begin(), list.end(), values.begin() + start);
  }

  unsigned insert(const Values& list) {
    std::uint64_t hash = 0;
    for (const auto value : list) hash = std::rotl(hash, 7) + std::bit_cast<std::uint64_t>(static_cast<double>(value));
    unsigned& start = recent_[(hash ^ hash >> 32) * 0x9E3779B97F4A7C15 >> (64 - bits)];
    if (holds(start, list)) return start;
    if (values.size() > std::numeric_limits<unsigned>::max()) throw std::bad_alloc();
    start = values.size();
    values.insert(values.end(), list.begin(), list.end());
    return start;
  }

  Values values;

 private:
  static constexpr int bits = 14;
  std::vector<unsigned> recent_ = std::vector<unsigned>(1 << bits);
};

class Builder {
 public:
  Builder(const BlockList& list, int own_count)
      : list_(list), own_count_(own_count), places_(own_count + list.halo().copy_count(), -1) {
    layout_.indices = list.members();
    for (int place = 0; place < std::ssize(list.members()); ++place) places_[list.members()[place]] = place;
    needs_.resize(list.members().size());
    layout_.blocks.reserve(list.size() + 1);
    layout_.segments.reserve(list.size());
  }

  RowLayout build() && {
    for (int block = 0; block < list_.size(); ++block) add_block(block);
    layout_.blocks.push_back({row_count_, static_cast<int>(layout_.segments.size())});
    for (int place = 0; place < std::ssize(needs_); ++place) {
      if (needs_[place] >= layout_.loads.size()) layout_.loads.resize(needs_[place] + 1);
      (layout_.indices[place] < own_count_ ? layout_.loads[needs_[place]] : layout_.shared).push_back(place);
    }
    for (const int index : list_.lent()) {
      if (places_[index] >= 0) layout_.shared.push_back(places_[index]);
    }
    layout_.steps = std::move(steps_.values);
    layout_.weights = Reals(std::move(weights_.values));
    return std::move(layout_);
  }

 private:
  int place_of(int index) {
    if (places_[index] < 0) {
      places_[index] = static_cast<int>(layout_.indices.size());
      layout_.indices.push_back(index);
      needs_.push_back(0);
    }
    return places_[index];
  }

  void read_row(int index, std::uint16_t need) {
    const std::span<const OperatorRows::Entry> entries = list_.row(index);
    row_steps_.resize(entries.size());
    row_weights_.resize(entries.size());
    for (std::size_t k = 0; k < entries.size(); ++k) {
      const int place = place_of(list_.index_of(entries[k].column));
      needs_[place] = std::max(needs_[place], need);
      row_steps_[k] = place - row_count_;
      row_weights_[k] = entries[k].weight;
    }
  }

  // Adds the part of the row that lies in a block to its matrix. Returns the size of its couplings to blocks that
  // other ranks relax at the same time.
  double add_couplings(int first, int size, int colour) {
    double rivals = 0;
    for (std::size_t k = 0; k < row_steps_.size(); ++k) {
      const int place = row_count_ + row_steps_[k];
      if (place >= first && place < first + size) matrix_.add(place - first, row_weights_[k]);
      if (place >= std::ssize(list_.members()) && list_.has_colour(layout_.indices[place], colour)) {
        rivals += std::abs(row_weights_[k]);
      }
    }
    matrix_.end_row();
    return rivals;
  }

  // Blocks on two ranks see each other's old values. This much damping keeps the smoother convergent, as CG needs.
  [[nodiscard]] double damped(double weight, double rivals) const {
    if (rivals == 0) return weight;
    const auto add_size = [](double sum, double value) { return sum + std::abs(value); };
    const double own = std::accumulate(matrix_.values.begin(), matrix_.values.end(), 0.0, add_size);
    return 1 / (1 / (matrix_.row_count() > 1 ? std::min(weight, 1.0) : weight) + rivals / (2 * own));
  }

  void store_row(bool follows) {
    const auto count = static_cast<int>(row_steps_.size());
    std::vector<RowSegment>& segments = layout_.segments;
    if (follows && segments.back().count == count && steps_.holds(segments.back().steps, row_steps_) &&
        weights_.holds(segments.back().weights, row_weights_)) {
      ++segments.back().length;
    } else {
      segments.push_back({1, count, steps_.insert(row_steps_), weights_.insert(row_weights_)});
    }
    ++row_count_;
  }

  RowLayout::Run& run_of(int block) {
    const BlockSchedule& schedule = list_.schedule(block);
    if (schedule.colour >= std::ssize(layout_.colours)) layout_.colours.resize(schedule.colour + 1);
    std::vector<RowLayout::Run>& runs = layout_.colours[schedule.colour];
    if (runs.empty() || runs.back().sweeps != schedule.sweeps || runs.back().on_skeleton != schedule.on_skeleton) {
      runs.push_back({block, block, schedule.sweeps, schedule.on_skeleton});
    }
    ++runs.back().last;
    return runs.back();
  }

  void add_block(int block) {
    const BlockSchedule& schedule = list_.schedule(block);
    const auto size = static_cast<int>(list_.members(block).size());
    const int first = row_count_;
    RowLayout::Run& run = run_of(block);
    layout_.blocks.push_back({first, static_cast<int>(layout_.segments.size())});
    matrix_.starts.resize(1);
    matrix_.columns.clear();
    matrix_.values.clear();
    double rivals = 0;
    for (const int index : list_.members(block)) {
      read_row(index, std::max(schedule.sweeps[0], schedule.sweeps[1]));
      rivals += add_couplings(first, size, schedule.colour);
      store_row(row_count_ > first);
      run.work += static_cast<double>(row_steps_.size());
    }
    layout_.blocks.back().gain = damped(schedule.weight, rivals);
    if (size == 1) {
      layout_.blocks.back().gain /= std::accumulate(matrix_.values.begin(), matrix_.values.end(), 0.0);
      return;
    }
    layout_.blocks.back().solver = static_cast<int>(layout_.solvers.size());
    layout_.longest = std::max(layout_.longest, size);
    run.work += layout_.solvers.emplace_back(matrix_).work();
  }

  const BlockList& list_;
  int own_count_;
  RowLayout layout_;
  int row_count_ = 0;
  std::vector<int> places_;           // by index
  std::vector<std::uint16_t> needs_;  // by place
  Pool<std::vector<int>> steps_;
  Pool<Array<double>> weights_;
  std::vector<int> row_steps_;
  Array<double> row_weights_;
  BlockMatrix matrix_;
};

}  // namespace

RowLayout lay_out(const BlockList& list, int own_count) { return Builder(list, own_count).build(); }

}  // namespace hangfem
