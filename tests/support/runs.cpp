#include "support/runs.h"

#include "support/meshes.h"

#include <algorithm>
#include <fstream>
#include <iomanip>
#include <numeric>
#include <random>
#include <sstream>

#include "app/command_line.h"
#include "base/error.h"
#include "base/options.h"
#include "physics/diffusion.h"
#include "solve/boundary_fluxes.h"
#include "solve/discretisation.h"

namespace hangfem::test {

Options::Options(const OptionList& options) {
  for (const auto& [name, value] : options) check(PetscOptionsSetValue(nullptr, name.c_str(), value.c_str()));
}

Options::~Options() { PetscOptionsClear(nullptr); }

OptionList operator+(OptionList options, const OptionList& more) {
  for (const auto& [name, value] : more) options[name] = value;
  return options;
}

OptionList parse_options(const std::string& line) {
  std::istringstream stream(line);
  std::vector<std::string> words;
  for (std::string word; stream >> std::quoted(word, '\'');) words.push_back(word);
  OptionList options;
  std::string name;
  for (const std::string& word : prepare_arguments(words)) {
    const bool is_name = word.starts_with('-') && std::isalpha(word[1]) != 0;
    if (is_name) name = word;
    options[name] = is_name ? "true" : word;
  }
  return options;
}

OptionList options_for(Basis basis) {
  return {{"-degree", std::to_string(basis.degree)}, {"-family", name_of(basis.family)}};
}

FunctionSpace space_of(const Forest& forest, Basis basis, const FacetMask& dirichlet) {
  return {forest, one_field(basis, dirichlet)};
}

LinearCase::LinearCase(const Forest& coarse, Topic equation)
    : OwnedPhysics{equation_entry(equation).read_physics(coarse)},
      LinearSystem(*own, refined(coarse, read_discretisation()), read_discretisation().basis, read_solver_settings()) {}

PoissonRun run_linear(const Forest& coarse, const OptionList& options, Topic equation) {
  const Options scope(options);
  LinearCase system(coarse, equation);
  const SystemSolution solution = system.solve({});
  const std::vector<double>& u = solution.u;
  const Nodes& nodes = system.space().nodes();
  PoissonRun run{nodes.forest().cell_count(),
                 system.space().counts(),
                 solution.linear,
                 system.levels().operator_type(),
                 system.energy(u),
                 {},
                 0,
                 {}};
  for (const auto& flux : boundary_fluxes(system, u, system.residual_in_cells(u))) run.fluxes.insert(flux);
  if (const auto exact = options::formulas("-exact", system.space().components())) {
    run.errors = error_norms(nodes, u, *exact);
    const std::vector<double> squares = squared_indicators(nodes, u, {system.physics(), coarse.mesh()});
    run.estimate = std::sqrt(global_sum(nodes.comm(), std::accumulate(squares.begin(), squares.end(), 0.0)));
  }
  return run;
}

PoissonRun run_poisson(const Forest& coarse, const OptionList& options) { return run_linear(coarse, options, poisson); }

std::vector<std::map<std::string, std::string>> reference_table(const std::string& name) {
  std::ifstream file(HANGFEM_SOURCE_DIR "/tests/reference/" + name);
  std::vector<std::string> columns;
  std::vector<std::map<std::string, std::string>> rows;
  for (std::string line; std::getline(file, line);) {
    std::istringstream stream(line);
    std::vector<std::string> fields;
    for (std::string field; std::getline(stream, field, '\t');) fields.push_back(field);
    if (columns.empty()) {
      columns = fields;
      continue;
    }
    rows.emplace_back();
    for (std::size_t c = 0; c < columns.size(); ++c) rows.back()[columns[c]] = fields.at(c);
  }
  if (rows.empty()) throw std::runtime_error("the reference table " + name + " is missing or empty");
  return rows;
}

std::string refusal(const std::function<void()>& work) {
  try {
    work();
  } catch (const InputError& error) {
    return error.what();
  }
  return "";
}

OwnedVec random_vector(const FunctionSpace& space, unsigned seed) {
  std::mt19937 random(seed + 1000 * rank_in(space.comm()));
  OwnedVec vector = space.vector();
  std::generate_n(Writing(vector).data(), space.size(),
                  [&] { return std::uniform_real_distribution(-1.0, 1.0)(random); });
  return vector;
}

OwnedVec product(Mat matrix, Vec x, bool transposed) {
  OwnedVec y;
  check(MatCreateVecs(matrix, transposed ? y.out() : nullptr, transposed ? nullptr : y.out()));
  check((transposed ? MatMultTranspose : MatMult)(matrix, x, y));
  return y;
}

double relative_distance(Vec a, Vec b) {
  OwnedVec difference;
  check(VecDuplicate(a, difference.out()));
  check(VecWAXPY(difference, -1, b, a));
  return norm(difference) / norm(b);
}

}  // namespace hangfem::test
