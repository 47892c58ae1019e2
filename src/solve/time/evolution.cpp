#include "solve/time/evolution.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/error.h"
#include "fem/dofs/region_index.h"
#include "fem/operator/loads.h"
#include "solve/discretisation.h"
#include "solve/functions.h"
#include "solve/time/stepper.h"

namespace hangfem {
namespace {

// The mesh aims at this share of the tolerance, so that it lasts for some steps.
constexpr double headroom = 0.7;
// How often a step may be taken again. The first must find all levels of the initial data.
constexpr int repeats_of_first = 40;
constexpr int repeats_of_others = 8;

// The heat of each component, or whatever else it stands for. The fields of a flow itself have none.
class Contents {
 public:
  explicit Contents(const System& system) : space_(&system.space()), weights_(space_->value_count()) {
    const Physics& physics = system.physics();
    const CellFormula capacity = physics.capacity.depends_on_u() ? Formula("1", "1") : physics.capacity;
    collectively(space_->comm(), [&] {
      for (int c = physics.multiplier ? *physics.multiplier + 1 : 0; c < space_->components(); ++c)
        add_load(space_->dofs(space_->field_of_component(c)).nodes(), capacity, space_->component(weights_, c));
    });
  }

  [[nodiscard]] std::vector<double> of(std::span<const double> u) const {
    std::vector<double> sums;
    for (int c = 0; c < space_->components(); ++c) {
      const std::span<const double> own = space_->component(u, c);
      sums.push_back(std::transform_reduce(own.begin(), own.end(), space_->component(weights_, c).begin(), 0.0));
    }
    sum_over_ranks(space_->comm(), sums);
    return sums;
  }

  // Adds the multiple of `shape` that gives u these contents.
  void restore(std::span<const double> contents, std::span<const double> shape, std::span<double> u) const {
    const std::vector<double> now = of(u);
    const std::vector<double> unit = of(shape);
    for (int c = 0; c < space_->components(); ++c) {
      if (!(unit[c] > 0)) continue;
      const double amount = (contents[c] - now[c]) / unit[c];
      std::ranges::transform(space_->component(u, c), space_->component(shape, c), space_->component(u, c).begin(),
                             [&](double a, double b) { return a + amount * b; });
    }
  }

 private:
  const FunctionSpace* space_;
  std::vector<double> weights_;
};

// The function that is 1 at the unknowns that have a marked node, or at all if none has, and 0 at the others.
std::vector<double> plateau(const FunctionSpace& space, std::span<const double> marks) {
  std::vector<double> all;
  for (int c = 0; c < space.components(); ++c) all.insert(all.end(), marks.begin(), marks.end());
  const OwnedVec x = space.reduce(uncarry(space, std::move(all)));
  const bool has_marks = norm(x) > 0;
  {
    const Writing entries(x);
    for (int i = 0; i < space.size(); ++i) entries[i] = !has_marks || std::abs(entries[i]) > 1e-9 ? 1 : 0;
  }
  return space.at_nodes(x);
}

}  // namespace

Evolution::Evolution(SystemMaker make_system, const Settings& settings, const Forest& forest)
    : make_system_(std::move(make_system)), settings_(settings) {
  course_.times = {0};
  set_up(forest);
  start();
  stepper_ = std::make_unique<Stepper>(*system_, settings_.time, course_);
}

Evolution::Evolution(SystemMaker make_system, const Settings& settings, const Forest& forest, Course course,
                     const Snapshot& states)
    : make_system_(std::move(make_system)), settings_(settings), course_(std::move(course)) {
  course_.states.resize(course_.times.size());
  course_.undo();
  set_up(forest);
  take_states(states);
  stepper_ = std::make_unique<Stepper>(*system_, settings_.time, course_);
}

Evolution::~Evolution() = default;

bool Evolution::is_over() const { return stepper_->is_over(); }

void Evolution::set_up(const Forest& forest) {
  const TimeSettings& time = settings_.time;
  const double step = course_.next_step > 0 ? course_.next_step : time.step.value_or(time.first_share * time.end);
  stepper_.reset();
  system_.reset();
  Formula::set_time(course_.time());
  system_ = make_system_(forest, (course_.steps == 0 ? 2 : 1.5) / step);  // as BDF2 will have it
}

void Evolution::start() {
  const FunctionSpace& space = system_->space();
  course_.states = {system_->function(space.unknowns_of(start_values(system_->physics(), space)))};
}

std::vector<double> Evolution::carried_states() const {
  std::vector<double> all;
  for (const std::vector<double>& state : course_.states) {
    const std::vector<double> carried = carry(system_->space(), state);
    std::ranges::copy(system_->space().field_count() > 1 ? carried : state, std::back_inserter(all));
  }
  return all;
}

std::vector<double> Evolution::take_states(const Snapshot& states) {
  const FunctionSpace& space = system_->space();
  std::vector<double> merged;
  const std::vector<double> all = states.on(space.nodes(), &merged);
  const std::ptrdiff_t size = std::ptrdiff_t{space.components()} * space.nodes().count();
  for (std::ptrdiff_t k = 0; k < std::ssize(course_.states); ++k)
    course_.states[k] = uncarry(space, {all.begin() + k * size, all.begin() + (k + 1) * size});
  return merged;
}

// Finer cells hold a state exactly. What merged cells lose of its heat is put back there.
void Evolution::move_to(const Forest& forest) {
  course_.unchecked_until = std::max(course_.unchecked_until, course_.steps + 2);
  if (course_.steps == 0) {
    set_up(forest);
    start();
  } else {
    std::vector<std::vector<double>> contents;
    for (const Contents before(*system_); const std::vector<double>& state : course_.states)
      contents.push_back(before.of(state));
    const Snapshot states(system_->space().nodes(), carried_states());
    Formula::set_time(course_.time());
    set_up(forest);
    const std::vector<double> shape = plateau(system_->space(), take_states(states));
    for (std::size_t k = 0; k < contents.size(); ++k) {
      std::vector<double>& state = course_.states[k];
      system_->enter({course_.times[k], system_->stage().shift, std::vector<double>(state.size())});
      state = system_->function(system_->space().unknowns_of(state));
    }
    const Contents after(*system_);
    for (std::size_t k = 0; k < contents.size(); ++k) after.restore(contents[k], shape, course_.states[k]);
  }
  stepper_ = std::make_unique<Stepper>(*system_, settings_.time, course_);
}

std::optional<Tracked> Evolution::review(std::span<const double> u) {
  const FunctionSpace& space = system_->space();
  const AdaptiveSettings& adaptive = settings_.adaptive;
  const bool is_mixed = space.field_count() > 1;
  const std::vector<double> carried = carry(space, u);
  const std::vector<double> rate = system_->stage().rate(u);
  const std::vector<double> carried_rate = carry(space, rate);
  Approximation approximation{&space.nodes(), is_mixed ? carried : u, balance_law(system_->physics(), space, u)};
  approximation.law.rate = is_mixed ? carried_rate : rate;
  Estimate found = estimate_error(approximation, adaptive);
  estimate_ = std::move(found.step);
  tolerance_ = found.tolerance;

  Tracking goal{.lowest_level = settings_.lowest_level, .region_share = adaptive.marking.region_share};
  if (tolerance_ > 0) goal.square = std::pow(headroom * tolerance_, 2);
  if (adaptive.steps) goal.highest_level = settings_.first_level + *adaptive.steps;
  if (adaptive.max_dofs)
    goal.cells = space.forest().cell_count() * *adaptive.max_dofs / static_cast<double>(space.counts().dofs());
  std::optional<Tracked> next = tracked(space.forest(), found.squares, space.nodes().basis().degree, goal);
  try {
    if (next) check_size(next->forest, space.nodes().basis());
  } catch (const InputError&) {
    return std::nullopt;
  }
  return next;
}

SystemSolution Evolution::step() {
  if (const std::optional<Forest> next = std::exchange(next_mesh_, std::nullopt)) move_to(*next);
  for (int repeats = 0;; ++repeats) {
    SystemSolution solution = stepper_->step();
    if (!solution.converged() || !settings_.adaptive.on()) return solution;
    std::optional<Tracked> next = review(solution.u);
    const double excess = tolerance_ > 0 ? estimate_.value().estimate / tolerance_ : 0;
    const bool is_first = course_.steps == 1;
    // A mesh that changed in every step would leave none whose error in time can be seen.
    const bool is_checked = stepper_->is_fixed() || course_.steps > course_.unchecked_until;
    const bool is_urgent = next && (is_first || excess > 1 || (excess == 0 && next->error_share < 0.5));
    if (is_urgent && (is_checked || is_first || repeats > 0) &&
        repeats < (is_first ? repeats_of_first : repeats_of_others)) {
      course_.undo();
      move_to(next->forest);
      continue;
    }
    if (next && is_checked) next_mesh_ = std::move(next->forest);
    worst_estimate_ = std::max(worst_estimate_, excess);
    return solution;
  }
}

}  // namespace hangfem
