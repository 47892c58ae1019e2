#include "support/flows.h"

#include <algorithm>
#include <random>

#include "solve/discretisation.h"

namespace hangfem::test {

FlowCase::FlowCase(const Forest& forest, const OptionList& given)
    : options(given),
      settings(FlowSettings::from_options()),
      flow((given.contains("-rayleigh") ? Flow::boussinesq_from_options : Flow::cavity_from_options)(forest.mesh())),
      levels(flow, nested_meshes(forest, settings.hierarchy, 0), Discretisation::from_options(2).basis, settings) {}

OwnedVec random_vector(const MixedSpace& space, unsigned seed) {
  std::minstd_rand random(seed + 1000 * rank_in(space.comm()));
  std::normal_distribution<double> normal;
  OwnedVec vector = space.vector();
  std::generate_n(Writing(vector).data(), space.size(), [&] { return normal(random); });
  return vector;
}

}  // namespace hangfem::test
