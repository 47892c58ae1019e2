#include "support/runs.h"

#include <algorithm>
#include <fstream>
#include <random>
#include <sstream>

#include "base/error.h"
#include "base/options.h"
#include "problem/diffusion.h"
#include "problem/discretisation.h"

namespace hangfem::test {

Options::Options(const OptionList& options) {
  for (const auto& [name, value] : options) check(PetscOptionsSetValue(nullptr, name.c_str(), value.c_str()));
}

Options::~Options() { PetscOptionsClear(nullptr); }

OptionList operator+(OptionList options, const OptionList& more) {
  for (const auto& [name, value] : more) options[name] = value;
  return options;
}

PoissonRun run_poisson(const Forest& coarse, const OptionList& options) {
  const Options scope(options);
  const Discretisation discretisation = Discretisation::from_options();
  const SolverSettings settings = SolverSettings::from_options();
  const Forest forest = refined(coarse, discretisation);
  DiffusionSystem system(Diffusion::from_options(coarse.mesh()),
                         nested_meshes(forest, settings.hierarchy, discretisation.uniform_levels), discretisation.basis,
                         settings);
  PoissonRun run{forest.cell_count(), system.space().counts(), system.solve(), settings.operator_type, 0, {}};
  const std::vector<double> u = system.solution();
  run.energy = system.energy(u);
  if (const std::optional<Formula> exact = options::formula("-exact")) {
    run.errors = error_norms(system.space().nodes(), u, *exact);
  }
  return run;
}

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

OwnedVec random_vector(const Space& space, unsigned seed) {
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
