#include "io/flow_program.h"

namespace {

constexpr const char* about = R"(hangfem-boussinesq solves for a steady flow that carries heat, with buoyancy along +y.
With no temperature given, the group left is at 0 and right at 1. Without -mesh, the domain is a unit cube.
Problem
  -rayleigh RA, -prandtl PR   (1000, 1)
  -temperature_GROUP F the temperature on a group; other walls are insulated
  -heat_degree P       the degree of the temperature (2))";

}  // namespace

int main(int argc, char** argv) {
  using namespace hangfem;
  return run_flow_program(argc, argv, about, boussinesq_program());
}
