#include "app/run.h"

#include <fmt/core.h>

#include "app/file_options.h"
#include "app/probes.h"
#include "app/program.h"
#include "app/smoother_report.h"
#include "base/error.h"
#include "base/log.h"
#include "base/options.h"
#include "base/warning.h"
#include "fem/estimator/oscillation.h"
#include "io/matrix_market.h"
#include "mesh/kinks.h"
#include "mesh/partition.h"
#include "solve/boundary_fluxes.h"
#include "solve/functions.h"
#include "solve/linear/linear_system.h"

namespace hangfem {
namespace {

// The first is the one that a picture shows.
std::vector<NodalField> arranged(std::vector<NodalField> solved, std::vector<NodalField> derived, int main_count) {
  derived.insert(derived.begin() + main_count, solved.begin(), solved.end());
  return derived;
}

std::optional<SavedState> of_same_problem(std::optional<SavedState> saved) {
  if (saved) require_same_problem(*saved);
  return saved;
}

Report number_or_list(const std::vector<double>& values) {
  return values.size() == 1 ? Report(values.front()) : Report(values);
}

}  // namespace

Run::Run(MPI_Comm comm, EquationEntry equation, std::optional<SavedState> resumed)
    : comm_(comm),
      equation_(std::move(equation)),
      resumed_(of_same_problem(std::move(resumed))),
      discretisation_(read_discretisation(equation_.kind)),
      settings_(read_solver_settings(equation_.kind)),
      adaptive_(read_adaptive_settings()),
      checkpoints_(comm, equation_.name),
      export_directory_(export_option(comm)),
      coarse_(equation_.coarse_forest(comm, read_recovery(discretisation_, settings_, adaptive_),
                                      resumed_ ? &*resumed_ : nullptr)),
      physics_(equation_.read_physics(coarse_)) {
  const std::vector<Field> all = physics_->fields(coarse_, discretisation_.basis);
  for (const Field& field : all)
    exact_.push_back(options::formulas(exact_.empty() ? "-exact" : "-exact_" + field.name, field.components));
  discretisation_.basis.components =
      all.size() == 1 ? physics_->components() : 1;  // Several fields have their own check.
  if (adaptive_.on() && physics_->is_linear) settings_.last_coarse_solver = std::make_shared<OwnedKSP>();
  probes_ = probes_from_options(coarse_.mesh());
}

std::vector<NodalField> Run::planned_fields() const {
  return arranged(named_fields(physics_->fields(coarse_, discretisation_.basis)), physics_->derived_fields,
                  physics_->main_derived);
}

Forest Run::first_mesh() const {
  return resumed_ ? partition(coarse_.with(resumed_->forest.regions())) : refined(coarse_, discretisation_);
}

Report Run::earlier_results(const SavedState& saved, std::size_t states) const {
  const std::vector<Field> all = physics_->fields(coarse_, discretisation_.basis);
  const Basis carrier = all[carrier_among(all)].basis.basis;
  const std::string file = saved.file.string();
  if (saved.basis.degree != carrier.degree || saved.basis.family != carrier.family) {
    throw InputError(fmt::format("-resume: the file {} is of another problem: it has other elements, of degree {}",
                                 file, saved.basis.degree));
  }
  if (saved.fields.field_count() != states * physics_->components())
    throw InputError(fmt::format("-resume: the file {} is of another problem: it has other fields", file));
  Report results = Report::parse(saved.record.results, nullptr, false);
  if (!results.is_object())
    throw InputError(fmt::format("-resume: the file {} is damaged: its results are no JSON", file));
  return results;
}

void Run::compute() {
  Forest forest = first_mesh();
  std::optional<Snapshot> start;
  int first = 0;
  if (resumed_) {
    const Report before = earlier_results(*resumed_, state_count());
    results_.continue_steps(before);
    peaks_.restore(before.value("peaks", Report::array()));
    first = static_cast<int>(resumed_->record.course.steps);
    start = std::move(resumed_->fields);
    resumed_.reset();
  }
  if (adaptive_.on()) {
    end_ = adapt(std::move(forest), adaptive_, std::bind_front(&Run::solve, this), std::bind_front(&Run::observe, this),
                 first, std::move(start));
    return;
  }
  solve(forest, start, [](std::int64_t /*dofs*/) { return true; });
  errors_ = errors();
  save(first);
}

void Run::save(int step) {
  if (!checkpoints_.is_on() || !solution_.converged()) return;
  Course course;
  course.steps = step;
  Report results = results_.record();
  results["peaks"] = peaks_.record();
  checkpoints_.save(space().nodes(), states(), course, results);
}

void Run::run() {
  results_.prepare(coarse_.mesh(), planned_fields());
  console_.state(physics_->statement);
  if (adaptive_.on() && adaptive_.steps != 0 && physics_->depends_on_cell())
    warn(comm_, "the data depend on the cells, so each adaptive step solves another problem");
  compute();
  if (solution_.converged()) warn_of_doubts();
  if (!solution_.unresolved.empty()) warn(comm_, solution_.unresolved);
  derive(true);
  results_.finish(report(), stopwatch_, space().nodes(), fields(true), cell_fields());
  if (export_directory_)
    export_matrices(*export_directory_, system_->levels().hierarchy(), system_->assembled_matrices(solution_));
  if (!solution_.converged()) throw NotConverged(solution_.failure);
  judge(end_, adaptive_, coarse_);
}

void Run::warn_of_doubts() const {
  warn_of_missed_data(space().nodes(), carried(), balance_law(*physics_, space(), solution_.u));
  system_->warn_of_doubts();
  system_->warn_of_advection(adaptive_.on() && adaptive_.steps != 0);
  physics_->warn_of_doubts(space().nodes(), carried());
  warn_of_kinks();
  for (const std::string& warning : peaks_.warnings()) warn(comm_, warning);
  if (const auto* linear = dynamic_cast<const LinearSystem*>(system_.get())) {
    for (const std::string& note : linear->floating_parts().notes()) console_.line(note);
  }
}

void Run::warn_of_kinks() const {
  if (const std::optional<Vec3> kink = adaptive_.on() ? overrefined_kink(space().forest()) : std::nullopt) {
    warn(comm_, fmt::format("the refinement piles up at kinks between the faces of a curved boundary, as at {}, so the "
                            "results there are those of the mesh's corners; give the .geo or CAD file as -mesh, whose "
                            "geometry the refinement follows",
                            to_string(*kink)));
  }
}

void Run::set_up(const Forest& forest, const std::optional<Snapshot>& last) {
  const LogScope scope("Set up", LogScope::Kind::stage);
  system_.reset();
  solution_ = {};
  derived_ = {};
  system_ = make_system(*physics_, forest, discretisation_.basis, settings_);
  if (last) system_->start_from(uncarry(space(), last->on(space().nodes())));
}

Approximation Run::solve(const Forest& forest, const std::optional<Snapshot>& last, const Forecast& is_last) {
  // Newton's method has far to go on the first mesh of an adaptive run.
  const bool in_detail = physics_->is_linear ? !adaptive_.on() : !last;
  if (in_detail) console_.phase(fmt::format("setting up on {:.0f} cells", forest.cell_count()));
  const double start = MPI_Wtime();
  set_up(forest, last);
  const LogScope scope("Solve", LogScope::Kind::stage);
  if (in_detail) console_.levels(system_->levels());
  stopwatch_.end_setup();
  const Monitors monitors = in_detail ? console_.monitors(*physics_) : Monitors();
  solution_ = is_last(space().counts().dofs()) ? system_->solve(monitors) : system_->solve_roughly(monitors);
  stopwatch_.end_solve();
  step_seconds_ = MPI_Wtime() - start;
  if (in_detail && adaptive_.on()) console_.line("");
  carried_ = carry(space(), solution_.u);
  return {&space().nodes(),
          carried(),
          balance_law(*physics_, space(), solution_.u),
          space().counts().dofs(),
          solution_.converged(),
          !solution_.unresolved.empty(),
          [this](const Forest& next) { require_memory(next, space().fields(), settings_.operator_type); },
          [this] { return finish(); }};
}

bool Run::finish() {
  if (!solution_.is_rough) return solution_.converged();
  const LogScope scope("Solve", LogScope::Kind::stage);
  stopwatch_.skip();
  step_seconds_ -= MPI_Wtime();
  solution_ = system_->solve({});
  stopwatch_.end_solve();
  step_seconds_ += MPI_Wtime();
  return solution_.converged();
}

int Run::iterations() const {
  int sum = physics_->is_linear ? solution_.linear.iterations : 0;
  for (const NewtonStep& step : solution_.steps) sum += step.linear.iterations;
  return sum;
}

Report Run::figures() const {
  Report figures{{"dofs", space().counts().dofs()}};
  if (!physics_->is_linear) figures["newton"] = solution_.steps.size();
  figures.update({{"iterations", iterations()}, {"seconds", step_seconds_}});
  figures.update(errors_);
  return figures;
}

void Run::observe(const AdaptiveStep& step) {
  errors_ = errors();
  derive(results_.wants_steps());
  // The pressure in the corner of a lid is singular too, but nobody designs by it.
  if (!physics_->multiplier) peaks_.add(space().nodes(), fields(false));
  results_.add_step(step, figures(), space().nodes(), fields(true), cell_fields());
  save(step.number);
  if (step.progress < 1) checkpoints_.stop_if_asked(fmt::format("after the adaptive step {}", step.number));
  stopwatch_.skip();
}

Report Run::errors() const {
  Report report = Report::object();
  for (int field = 0; field < space().field_count(); ++field) {
    const std::optional<std::vector<Formula>>& exact = exact_[field];
    if (!exact) continue;
    const std::string key = field == 0 ? "error" : space().field(field).name.substr(0, 1) + "_error";
    if (space().field(field).is_multiplier) {
      report[key + "_l2"] = multiplier_error(space(), solution_.u, exact->front());
      continue;
    }
    const ErrorNorms norms = field_error(space(), solution_.u, field, *exact);
    report.update({{key + "_l2", norms.l2}, {key + "_h1", norms.h1}});
  }
  return report;
}

void Run::derive(bool for_files) {
  int count = physics_->main_derived;
  for (int k = count; k < std::ssize(physics_->derived_fields) && for_files; ++k)
    count = results_.shows(physics_->derived_fields[k].name) ? k + 1 : count;
  if (count > std::ssize(derived_.fields)) derived_ = physics_->derived(space().nodes(), carried(), count);
}

std::vector<NodalField> Run::fields(bool all) const {
  std::vector<NodalField> derived = physics_->derived_fields;
  derived.resize(all ? derived_.fields.size() : physics_->main_derived);
  for (std::size_t k = 0; k < derived.size(); ++k) {
    derived[k].values = derived_.fields[k];
    derived[k].copies = &derived_.copies;
  }
  return arranged(named_fields(space(), carried()), std::move(derived), physics_->main_derived);
}

std::vector<CellField> Run::cell_fields() const {
  if (derived_.fields.empty()) return {};
  return {CellField{physics_->modulus_name, derived_.moduli}};
}

void Run::add_probes(Report& report) const {
  for (const Place& probe : probes_) {
    report["probes"].push_back(values_at(space(), solution_.u, probe));
    for (const auto& [key, values] : physics_->derived_at(space().nodes(), carried(), probe))
      report[key].push_back(number_or_list(values));
  }
}

Report Run::describe_solve() const {
  const auto* linear = dynamic_cast<const LinearSystem*>(system_.get());
  Report report = describe(system_->levels());
  report.update(describe(solution_, physics_->is_linear));
  if (linear != nullptr) {
    report.update(describe_smoothers(linear->solver()));
    const std::string& remedy = linear->solver().multigrid().remedy().description;
    if (!remedy.empty()) report["escalated_to"] = remedy;
    if (const std::optional<double> share = linear->attainable_residual()) report["attainable_residual"] = *share;
  }
  return report;
}

Report Run::fluxes(std::vector<double> residual) const {
  Report report = Report::object();
  for (const auto& [group, flux] : boundary_fluxes(*system_, solution_.u, std::move(residual)))
    report[physics_->flux_name][group] = number_or_list(flux);
  return report;
}

Report Run::report() const {
  const auto* linear = dynamic_cast<const LinearSystem*>(system_.get());
  Report report = describe_solve();
  if (linear != nullptr) report["energy"] = linear->energy(solution_.u);
  if (equation_.describe) report.update(equation_.describe(*system_, solution_));
  report.update(errors_);
  add_probes(report);
  report.update(describe_extremes(space().nodes(), fields(false)));
  if (space().field_count() > 1) return report;
  std::vector<double> residual = system_->residual_in_cells(solution_.u);
  if (linear != nullptr && physics_->law == Law::elasticity)
    report["strain_energy"] = linear->stored_energy(solution_.u, residual);
  report.update(fluxes(std::move(residual)));
  return report;
}

}  // namespace hangfem
