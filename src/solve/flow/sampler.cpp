#include "solve/flow/sampler.h"

#include <map>

namespace hangfem {

void Sampler::move_to(int cell) {
  cell_ = cell;
  functions_.move_to(space_->mesh(), space_->cells()[cell]);
}

double Sampler::sum(int field, int component, const double* weights) const {
  const std::vector<double>& values = (*u_)[space_->first_component(field) + component];
  double result = 0;
  for (const int node : space_->cell_nodes(field, cell_)) result += *weights++ * values[node];
  return result;
}

double Sampler::value(int field, int component, int point) const {
  return sum(field, component, functions_[field].values[point]);
}

Frame Sampler::gradient(int field, int point) const {
  Frame result{};
  for (int c = 0; c < space_->field(field).components; ++c) {
    for (int a = 0; a < functions_.dimension(); ++a)
      result[c][a] = sum(field, c, functions_[field].derivatives[a][point]);
  }
  return result;
}

void sample_cells(const MixedSpace& space, const MixedFunction& u,
                  const std::function<std::vector<QuadraturePoint>(Shape)>& points_of,
                  const std::function<void(int, const Sampler&)>& visit) {
  std::map<Shape, Sampler> samplers;
  for (int cell = 0; cell < std::ssize(space.cells()); ++cell) {
    const Shape shape = space.cells()[cell].shape;
    if (!samplers.contains(shape)) samplers.try_emplace(shape, space, u, shape, points_of(shape));
    Sampler& sampler = samplers.at(shape);
    sampler.move_to(cell);
    visit(cell, sampler);
  }
}

}  // namespace hangfem
