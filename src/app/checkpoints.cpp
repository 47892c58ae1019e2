#include "app/checkpoints.h"

#include <fmt/format.h>

#include <algorithm>
#include <csignal>

#include "app/file_options.h"
#include "app/option_table.h"
#include "base/error.h"
#include "base/options.h"
#include "base/text_file.h"
#include "fem/dofs/snapshot_field.h"
#include "mesh/matching.h"

namespace hangfem {
namespace {

constexpr double least_interval = 2;     // in seconds
constexpr double interval_by_cost = 50;  // so saving adds 2% at the most

volatile std::sig_atomic_t& terminated() {
  static volatile std::sig_atomic_t flag = 0;
  return flag;
}

std::map<std::string, std::string> options_to_save() {
  std::map<std::string, std::string> all = options::values();
  std::erase_if(all, [](const auto& option) { return saved_as(option.first) == Saved::never; });
  return all;
}

// Whether two values differ only in how they are written.
bool mean_the_same(const std::string& a, const std::string& b) {
  const auto plain = [](std::string text) {
    std::erase(text, ' ');
    char* end = nullptr;
    const double number = std::strtod(text.c_str(), &end);
    return text.empty() ? "true" : *end == 0 ? fmt::format("{}", number) : lower_case(text);
  };
  return plain(a) == plain(b);
}

bool is_adaptive_limit(const std::string& name) {
  return name.starts_with("-adapt_") && name != "-adapt_fraction" && name != "-adapt_region_share";
}

}  // namespace

std::optional<SavedState> resumed_state(MPI_Comm comm, const std::string& equation) {
  const std::optional<std::string> file = options::text("-resume");
  if (!file) return std::nullopt;
  SavedState saved = read_state(comm, *file, "-resume");
  if (saved.record.equation != equation) {
    throw InputError(fmt::format("-resume: the file {} is of another problem: its equation is {}, and not {}", *file,
                                 saved.record.equation, equation));
  }
  return saved;
}

void adopt_options(const SavedState& saved) {
  // An old limit would end the run before the new one is met.
  const bool has_limit = std::ranges::any_of(options::names(), is_adaptive_limit);
  for (const auto& [name, value] : saved.record.options) {
    if (saved_as(name) != Saved::never && !(has_limit && is_adaptive_limit(name))) options::set_default(name, value);
  }
}

void require_same_problem(const SavedState& saved) {
  const auto refuse = [&](const std::string& difference) {
    throw InputError(fmt::format("-resume: the file {} is of another problem: {}", saved.file.string(), difference));
  };
  const std::map<std::string, std::string>& before = saved.record.options;
  const std::map<std::string, std::string> now = options_to_save();
  for (const auto& [name, value] : before) {
    if (saved_as(name) != Saved::as_problem) continue;
    if (!now.contains(name))
      refuse(fmt::format("it has {} {}; give that too, or leave -mesh out to take all options from it", name, value));
    if (!mean_the_same(value, now.at(name))) refuse(fmt::format("it has {} {}, and not {}", name, value, now.at(name)));
  }
  for (const auto& [name, value] : now) {
    if (saved_as(name) == Saved::as_problem && !before.contains(name)) refuse(fmt::format("it has no {}", name));
  }
  if (saved.record.course.times.empty() == now.contains("-time_end"))
    refuse(now.contains("-time_end") ? "it is no run in time" : "it is a run in time; give -time_end");
}

std::vector<int> require_same_cells(const CoarseMesh& mesh, const SavedState& saved, std::string_view option) {
  const CoarseMesh& other = saved.forest.mesh();
  std::optional<std::vector<int>> trees = matching_trees(mesh, other);
  if (trees) return std::move(*trees);
  throw InputError(
      fmt::format("{}: the file {} is of another mesh: {}", option, saved.file.string(),
                  mesh.tree_count() == other.tree_count()
                      ? "its cells lie elsewhere"
                      : fmt::format("it has {} coarse cells, and not {}", other.tree_count(), mesh.tree_count())));
}

CellFormula with_saved_temperature(MPI_Comm comm, const CoarseMesh& mesh, CellFormula rise) {
  const std::string option = "-temperature_from";
  const std::optional<std::string> file = options::text(option);
  if (!file) return rise;
  const SavedState saved = read_whole_state(comm, *file, option);
  if (saved.record.equation != "poisson" || saved.record.options.contains("-modes")) {
    throw InputError(fmt::format("{}: the file {} has no temperature, since it is of {}", option, *file,
                                 saved.record.equation == "poisson" ? "modes" : saved.record.equation));
  }
  const auto field =
      std::make_shared<SnapshotField>(saved.forest, saved.basis, saved.fields, saved.fields.field_count() - 1);
  return rise.plus(
      option, [field](const Vec3& position) { return field->at(position); },
      [field, trees = require_same_cells(mesh, saved, option)](const Cell& cell) { field->enter(trees[cell.tree()]); });
}

Checkpoints::Checkpoints(MPI_Comm comm, std::string equation)
    : comm_(comm), file_(output_option(comm, "-save")), next_save_(MPI_Wtime() + least_interval) {
  if (!file_) return;
  record_.equation = std::move(equation);
  record_.options = options_to_save();
  terminated() = 0;
  handler_before_ = std::signal(SIGTERM, [](int /*signal*/) { terminated() = 1; });
}

Checkpoints::~Checkpoints() {
  if (file_) std::signal(SIGTERM, handler_before_);
}

bool Checkpoints::is_terminated() const { return !on_all_ranks(comm_, terminated() == 0); }

bool Checkpoints::is_due() const {
  return is_on() && (is_terminated() || !on_all_ranks(comm_, MPI_Wtime() < next_save_));
}

void Checkpoints::save(const Nodes& nodes, std::span<const double> fields, const Course& course,
                       const Report& results) {
  const double start = MPI_Wtime();
  record_.course = {course.times, {}, course.steps, 0, course.unchecked_until, course.ranges};
  record_.results = results.dump(-1, ' ', false, Report::error_handler_t::replace);
  write_state(file_.value(), record_, nodes, fields);
  must_stop_ = is_terminated();
  next_save_ = MPI_Wtime() + std::max(least_interval, interval_by_cost * (MPI_Wtime() - start));
}

void Checkpoints::stop_if_asked(std::string_view where) const {
  if (!must_stop_) return;
  throw std::runtime_error(
      fmt::format("stopped by SIGTERM {}; go on with -resume {}", where, file_.value_or("").string()));
}

}  // namespace hangfem
