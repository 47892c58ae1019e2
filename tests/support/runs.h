#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "app/equations.h"
#include "fem/estimator/error_norms.h"
#include "mg/krylov.h"
#include "mg/settings.h"
#include "physics/diffusion.h"
#include "solve/linear/linear_system.h"

namespace hangfem::test {

using OptionList = std::map<std::string, std::string>;

/// Holds PETSc's options database at these options while it lives.
class Options {
 public:
  explicit Options(const OptionList& options);
  Options(const Options&) = delete;
  Options& operator=(const Options&) = delete;
  Options(Options&&) = delete;
  Options& operator=(Options&&) = delete;
  ~Options();
};

OptionList operator+(OptionList options, const OptionList& more);

/// The options of a command line, which may name options files and quote values with '.
OptionList parse_options(const std::string& line);

struct PoissonRun {
  double cells = 0;
  DofMap::Counts counts;
  Convergence convergence;
  OperatorType operator_type{};
  double energy = 0;
  ErrorNorms errors;  ///< with -exact
  double estimate = 0;
  std::map<std::string, std::vector<double>> fluxes;
};

OptionList options_for(Basis basis);

/// Of one field.
FunctionSpace space_of(const Forest& forest, Basis basis, const FacetMask& dirichlet);

struct OwnedPhysics {
  std::unique_ptr<const Physics> own;
};

/// The refinement, the system and the physics of an equation, as the options in the database give them.
struct LinearCase : OwnedPhysics, LinearSystem {
  explicit LinearCase(const Forest& coarse, Topic equation = poisson);
};

/// Refines and solves as the program of that equation does with these options.
PoissonRun run_linear(const Forest& coarse, const OptionList& options, Topic equation);
/// Refines and solves as hangfem-poisson does with these options.
PoissonRun run_poisson(const Forest& coarse, const OptionList& options);

/// The rows of a table in tests/reference, by column name.
std::vector<std::map<std::string, std::string>> reference_table(const std::string& name);

/// The message of the InputError that `work` throws; empty if it throws none.
std::string refusal(const std::function<void()>& work);

OwnedVec random_vector(const FunctionSpace& space, unsigned seed);
/// The matrix or its transpose times `x`.
OwnedVec product(Mat matrix, Vec x, bool transposed = false);
/// ‖a − b‖ / ‖b‖
double relative_distance(Vec a, Vec b);

}  // namespace hangfem::test
