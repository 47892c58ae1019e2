#include "lfa/method.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.h"

namespace hangfem::lfa {

Offset Stage::colouring() const {
  Offset sum{};
  for (const Offset& form : numbering) sum = {sum[0] + form[0], sum[1] + form[1], sum[2] + form[2]};
  return sum;
}

int Stage::order(const Offset& offset) const {
  int slowest = 0;
  for (const Offset& form : numbering) slowest = dot(form, offset) != 0 ? dot(form, offset) : slowest;
  return slowest;
}

std::vector<Offset> points(int dimension) {
  std::vector<Offset> forms(dimension);
  for (int axis = 0; axis < dimension; ++axis) forms[axis][axis] = 1;
  return forms;
}

std::vector<Offset> lines(int dimension, const Offset& direction) {
  const auto along = std::find(direction.begin(), direction.end(), 1) - direction.begin();
  std::vector<Offset> forms = points(dimension);
  for (int axis = 0; axis < dimension; ++axis) forms[axis][along] -= direction[axis];
  forms.erase(forms.begin() + along);
  return forms;
}

std::vector<Offset> planes(const Offset& normal) { return {normal}; }

Stage make_stage(Kind kind, int dimension, const Offset& direction, std::vector<double> weights) {
  Stage stage{points(dimension), std::move(weights), kind == Kind::jacobi};
  if (has_lines(kind)) stage.numbering = lines(dimension, direction);
  if (has_planes(kind)) stage.numbering = planes(direction);
  return stage;
}

void set_weights(std::vector<Stage>& stages, std::span<const double> weights) {
  for (Stage& stage : stages) {
    for (std::size_t colour = 0; colour < stage.weights.size(); ++colour) {
      stage.weights[colour] = weights[colour % weights.size()];
    }
  }
}

void require_dimensions(Kind kind, int dimension) {
  if (has_planes(kind) && dimension == 2) {
    throw InputError(fmt::format("-smoother {} needs three dimensions; in two, use lines", name_of(kind)));
  }
}

}  // namespace hangfem::lfa
