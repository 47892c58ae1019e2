#include "app/option_table.h"
#include "app/program.h"
#include "app/spectrum_program.h"

constexpr const char* about = R"(hangfem-spectrum finds the spectral radius of a multigrid cycle's error operator.
A list, such as -smoother global,bpwx or -smoother_pre 1,2,4, gives a table. So does one for
-degree, -refine_uniform, -refine_steps, -hierarchy or any other -smoother_* or -ssc_* option.)";

int main(int argc, char** argv) {
  using namespace hangfem;
  return run_program(argc, argv, spectrum, about + list_options(spectrum), find_spectra);
}
