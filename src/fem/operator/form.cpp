#include "fem/operator/form.h"

#include <algorithm>

namespace hangfem {

bool CellFormula::is_zero() const {
  return std::ranges::all_of(formulas_, [](const Formula& formula) { return formula.constant() == 0.0; });
}

Frame Material::flux(const Frame& gradient, int components) const {
  if (components == 1) return {stiffness * gradient[0], Vec3{}, Vec3{}};
  Frame stress{};
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j) stress[i][j] = stiffness * (gradient[i][j] + gradient[j][i]);
    stress[i][i] += lambda * (gradient[0][0] + gradient[1][1] + gradient[2][2]);
  }
  return stress;
}

bool Form::constant_in(int tree) const {
  return coefficient.in(tree).constant() && reaction.in(tree).constant() &&
         (!poisson_ratio || poisson_ratio->in(tree).constant());
}

Material Form::at(int tree, const Vec3& position) const {
  const double a = coefficient.in(tree).positive_at(position);
  if (!poisson_ratio) return {.stiffness = a, .reaction = reaction.in(tree).not_negative_at(position)};
  const double nu = poisson_ratio->in(tree)(position);
  if (nu <= -1 || nu >= 0.5) poisson_ratio->in(tree).refuse(nu, position, "above -1 and below 0.5");
  return {.stiffness = a / (2 + 2 * nu), .lambda = a * nu / ((1 + nu) * (1 - 2 * nu))};
}

}  // namespace hangfem
