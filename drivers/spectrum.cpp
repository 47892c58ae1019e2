#include "io/help.h"
#include "io/program.h"
#include "io/spectrum_program.h"

namespace {

constexpr const char* about = R"(hangfem-spectrum finds the spectral radius of a multigrid cycle's error operator.
It takes the options of the equation's own program, and SLEPc's -eps_* options.
Spectrum
  -equation NAME       poisson, elasticity, cavity or boussinesq; a flow at its solution (poisson)
  -eps_nev N           how many leading eigenvalues to find (4)
  -radius_only         leave out the others, and the condition number
  -output FILE.vtu, -plot FILE.png   the slowest error mode
  -ssc_order symmetric|upward, -ssc_schedule constant|quadratic   (symmetric, constant)
  A list, such as -smoother global,bpwx or -smoother_pre 1,2,4, gives a table. So does one for
  -degree, -refine_uniform, -refine_steps, -hierarchy or any other -smoother_* or -ssc_* option.)";

}  // namespace

int main(int argc, char** argv) {
  using namespace hangfem;
  return run_program(argc, argv, std::string(about) + help::mesh + help::solver + help::report, find_spectra);
}
