#include "support/spectra.h"

#include <iomanip>
#include <sstream>

#include "io/command_line.h"
#include "problem/diffusion.h"
#include "problem/discretisation.h"
#include "problem/linear_system.h"

namespace hangfem::test {

void with_solver(const Forest& coarse, const OptionList& options, const std::function<void(const LinearSolver&)>& use) {
  const Options scope(OptionList{{"-pc_type", "mg"}} + options);
  const Discretisation discretisation = Discretisation::from_options();
  const SolverSettings settings = SolverSettings::from_options();
  use(LinearSystem(diffusion_from_options(coarse.mesh()), refined(coarse, discretisation), discretisation.basis,
                   settings)
          .solver());
}

double spectral_radius(const Forest& coarse, const OptionList& options) {
  double radius = 0;
  with_solver(coarse, options, [&](const LinearSolver& solver) { radius = find_spectrum(solver, true).radius(); });
  return radius;
}

OptionList parse_options(const std::string& line) {
  std::istringstream stream(line);
  std::vector<std::string> words;
  for (std::string word; stream >> std::quoted(word, '\'');) words.push_back(word);
  OptionList options;
  std::string name;
  for (const std::string& word : prepare_arguments(words)) {
    const bool is_name = word.starts_with('-');
    if (is_name) name = word;
    options[name] = is_name ? "true" : word;
  }
  return options;
}

}  // namespace hangfem::test
