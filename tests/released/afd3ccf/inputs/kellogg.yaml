# Kellogg's checkerboard. The solution is like r^0.1 at the centre, so adaptation goes very deep there.
#   hangfem-poisson -options_file_yaml inputs/kellogg.yaml -plot u.png
mesh: kellogg.geo
refine_uniform: 2
rhs: 0
coefficient_stiff: 161.4476387975881
coefficient_soft: 1

# In each quadrant it is a sine or cosine of the angle from the diagonal.
dirichlet: &solution >-
  (x^2+y^2)^0.05 * (x*y > 0
  ? -sign(x) * sin(0.025*pi) * cos(0.1*(atan2(abs(y), abs(x)) - pi/4))
  : sign(y-x) * cos(0.025*pi) * sin(0.1*(atan2(abs(x), abs(y)) - pi/4)))
exact: *solution

adapt_steps: 35
