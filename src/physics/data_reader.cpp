#include "physics/data_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>

#include "base/error.h"
#include "base/options.h"
#include "fem/operator/extent.h"
#include "mesh/plane.h"
#include "physics/sliding.h"

namespace hangfem {
namespace {

// From one value, a diagonal, or all entries, to xx, yy, zz, xy, yz and xz.
std::optional<std::vector<Formula>> read_tensor(const std::string& option, int dimension,
                                                Formula::Variables variables) {
  const std::optional<std::vector<std::string>> parts = options::list(option);
  if (!parts) return std::nullopt;
  const auto count = static_cast<int>(parts->size());
  if (count != 1 && count != dimension && count != 3 * dimension - 3) {
    throw InputError(fmt::format("{} needs one formula, the diagonal {}, or the tensor {}, but has {} formulas", option,
                                 dimension == 2 ? "xx,yy" : "xx,yy,zz",
                                 dimension == 2 ? "xx,yy,xy" : "xx,yy,zz,xy,yz,xz", count));
  }
  std::vector<Formula> entries = options::formulas(option, count, variables).value();
  if (count == 1) entries.resize(dimension, Formula(entries.front()));
  if (dimension == 2) entries.insert(entries.begin() + 2, Formula(entries.front()));
  entries.resize(6, Formula(option, "0"));
  return entries;
}

void refuse_second(const std::vector<GroupOption>& earlier, const GroupOption& option) {
  const auto other = std::ranges::find(earlier, option.group, &GroupOption::group);
  if (other == earlier.end()) return;
  throw InputError(
      fmt::format("{} and {} both set the condition on '{}'; give one", other->name, option.name, option.group->name));
}

}  // namespace

DataReader::DataReader(const CoarseMesh& mesh, std::string equation, bool knows_u)
    : mesh_(&mesh),
      statement_{std::move(equation), {}, {}},
      in_cells_(knows_u ? Formula::Variables::in_cell_and_u : Formula::Variables::in_cell),
      on_faces_(knows_u ? Formula::Variables::position_and_u : Formula::Variables::position),
      named_(axis_facets(mesh)),
      taken_(mesh.tree_count()) {
  if (mesh.is_axisymmetric()) statement_.equation += ", around the y axis";
}

std::vector<CellFormula> DataReader::in_cells(std::string_view label, const std::string& stem,
                                              const std::string& fallback, int count) {
  const auto read = [&](const std::string& option) { return options::formulas(option, count, in_cells_); };
  return in_cells(label, stem, fallback, read, std::vector(count, Formula(stem, fallback)));
}

std::vector<CellFormula> DataReader::in_cells(std::string_view label, const std::string& stem,
                                              const std::string& fallback, const Reader& read,
                                              std::vector<Formula> fallbacks) {
  const std::optional<std::vector<Formula>> elsewhere = read(stem);
  std::vector<std::vector<Formula>> values{elsewhere.value_or(std::move(fallbacks))};
  const std::vector<GroupOption> given = group_options(*mesh_, GroupKind::cells, stem);
  for (const GroupOption& option : given) {
    values.push_back(read(option.name).value());
    add_option(statement_, label, option.name);
  }
  std::vector<int> choices = given.empty() ? std::vector<int>() : options_by_tree(*mesh_, given);
  std::vector<bool> is_left;
  is_left.reserve(choices.size());
  for (int& choice : choices) is_left.push_back(++choice == 0);
  const bool some_are_left = std::ranges::count(choices, 0) > 0;
  const std::string where = some_are_left ? where_in(*mesh_, is_left) : "";
  if (given.empty() || some_are_left) add_option(statement_, label, stem, fallback, where);
  left_at_default_ = elsewhere ? "" : where;

  std::vector<CellFormula> result;
  for (std::size_t c = 0; c < values.front().size(); ++c) {
    std::vector<Formula> formulas;
    formulas.reserve(values.size());
    for (const std::vector<Formula>& value : values) formulas.push_back(value[c]);
    result.emplace_back(*mesh_, std::move(formulas), choices);
  }
  return result;
}

CellFormula DataReader::if_given(std::string_view label, const std::string& stem) {
  const bool is_given = options::given(stem) || !group_options(*mesh_, GroupKind::cells, stem).empty();
  return is_given ? in_cells(label, stem, "0").front() : CellFormula(Formula(stem, "0"));
}

std::vector<CellFormula> DataReader::material(std::string_view label, const std::string& stem, bool may_be_tensor) {
  const auto has_several = [](const std::string& name) {
    return options::given(name) && options::list(name)->size() > 1;
  };
  const auto read = [&](const std::string& option) { return read_tensor(option, mesh_->dimension(), in_cells_); };
  const Formula one(stem, "1");
  const Formula zero(stem, "0");
  const bool is_tensor =
      may_be_tensor && (has_several(stem) || std::ranges::any_of(group_options(*mesh_, GroupKind::cells, stem),
                                                                 has_several, &GroupOption::name));
  std::vector<CellFormula> result =
      is_tensor ? in_cells(label, stem, "1", read, {one, one, one, zero, zero, zero}) : in_cells(label, stem, "1");
  if (!left_at_default_.empty()) {
    statement_.warnings.push_back(fmt::format(
        "{0} is left at 1 {1}, beside the values of other groups; give {0}_GROUP for it, or {0} 1 if that is meant",
        stem, left_at_default_));
  }
  return result;
}

FacetMask DataReader::claim(const GroupOption& option, bool excludes) {
  refuse_second(whole_, option);
  add_option(statement_, "condition", option.name);
  FacetMask facets = mesh_->facets_of(*option.group);
  has_conditions_ = true;
  named_ = named_ | facets;
  if (!excludes) return facets;
  conditions_.push_back(option);
  facets = facets - taken_;
  taken_ = taken_ | facets;
  return facets;
}

void DataReader::warn_of_overlaps(const std::vector<GroupOption>& given) {
  std::ranges::move(overridden_conditions(given), std::back_inserter(statement_.warnings));
}

void DataReader::read_values(std::vector<Equation>& equations) {
  std::vector<GroupOption> given = group_options(*mesh_, GroupKind::faces_or_wires, "-dirichlet");
  std::ranges::stable_sort(given, {}, [](const GroupOption& option) { return option.group->dimension; });
  std::vector<std::vector<GroupOption>> by_component(equations.size());
  for (const GroupOption& option : given) {
    const std::vector<std::optional<Formula>> values =
        options::formulas_or_free(option.name, static_cast<int>(equations.size())).value();
    const bool is_whole = std::ranges::all_of(values, [](const auto& value) { return value.has_value(); });
    const FacetMask facets = claim(option, is_whole);
    if (is_whole) whole_.push_back(option);
    for (std::size_t c = 0; c < values.size(); ++c) {
      const std::optional<Formula>& value = values[c];
      if (!value) continue;
      equations[c].dirichlet.push_back({facets, *value, option.group->wire});
      by_component[c].push_back(option);
    }
  }
  for (const std::vector<GroupOption>& each : by_component) warn_of_overlaps(each);
}

std::vector<std::vector<FacetFormula>> DataReader::on_faces(const std::string& stem, int count, GroupKind kind) {
  std::vector<std::vector<FacetFormula>> result(count);
  for (const GroupOption& option : group_options(*mesh_, kind, stem)) {
    refuse_second(conditions_, option);
    const FacetMask facets = claim(option, true);
    const Wire& wire = option.group->wire;
    const std::vector<Formula> values =
        options::formulas(option.name, count, wire.empty() ? on_faces_ : Formula::Variables::position).value();
    for (int c = 0; c < count; ++c) result[c].push_back({facets, values[c], wire});
  }
  return result;
}

void DataReader::read_mechanical(Physics& physics) {
  physics.sliding = read_sliding(*mesh_, statement_);
  const std::vector<const Group*> sliding = listed_groups(*mesh_, "-sliding");
  for (const Group* group : sliding) refuse_second(whole_, {"-sliding", group});
  if (physics.sliding) named_ = named_ | physics.sliding->facets();
  has_conditions_ = has_conditions_ || physics.sliding;
  read_pressures(physics.equations, sliding);
  read_forces(physics.equations);
}

void DataReader::read_pressures(std::vector<Equation>& equations, const std::vector<const Group*>& sliding) {
  const std::vector<GroupOption> given = group_options(*mesh_, GroupKind::faces, "-pressure");
  FacetMask pressed(mesh_->tree_count());
  for (const GroupOption& option : given) {
    if (std::ranges::count(sliding, option.group) > 0) refuse_second({{"-sliding", option.group}}, option);
    const FacetMask facets = claim(option, false) - pressed;
    if (!is_empty(facets - mesh_->boundary())) {
      throw InputError(
          fmt::format("{}: the group has faces inside the body, where a pressure has no direction; give "
                      "-traction_GROUP there",
                      option.name));
    }
    pressed = pressed | facets;
    const Formula pressure = options::formula(option.name).value();
    for (int c = 0; c < std::ssize(equations); ++c) equations[c].loads.push_back({facets, pressure, {}, -1, c});
  }
  warn_of_overlaps(given);
}

void DataReader::read_forces(std::vector<Equation>& equations) {
  for (const GroupOption& option : group_options(*mesh_, GroupKind::faces_or_wires, "-force")) {
    const FacetMask facets = claim(option, false);
    const Wire& wire = option.group->wire;
    const double measure =
        (wire.empty() ? extent_of(*mesh_, facets - axis_facets(*mesh_)) : extent_of(*mesh_, *option.group)).size;
    if (measure == 0) throw InputError(fmt::format("{}: the group has no area to spread the force over", option.name));
    const std::vector<Formula> force = options::formulas(option.name, static_cast<int>(equations.size())).value();
    for (std::size_t c = 0; c < force.size(); ++c) {
      if (!force[c].constant()) {
        throw InputError(fmt::format(
            "{} is a total, so it cannot depend on the position; give -traction_GROUP for that", option.name));
      }
      equations[c].loads.push_back({facets, force[c], wire, 1 / measure});
    }
  }
}

bool DataReader::fix_the_rest(std::vector<Equation>& equations, std::string_view natural, bool may_float) {
  const auto values = options::formulas_or_free("-dirichlet", static_cast<int>(equations.size()));
  const FacetMask rest = mesh_->boundary() - named_;
  if (!values && (has_conditions_ || may_float)) {
    add_default(statement_, "condition", natural, *mesh_, rest);
    return false;
  }
  if (!is_empty(rest)) add_option(statement_, "condition", "-dirichlet", "0", where_on(*mesh_, rest));
  for (std::size_t c = 0; c < equations.size(); ++c) {
    if (const std::optional<Formula> value = values ? (*values)[c] : Formula("-dirichlet", "0"))
      equations[c].dirichlet.push_back({rest, *value});
  }
  return !values;
}

Statement DataReader::finish() && {
  warn_of_overlaps(conditions_);
  return std::move(statement_);
}

}  // namespace hangfem
