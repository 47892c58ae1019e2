# Laplace's equation on the L-shape. The gradient is infinite at the inner corner.
#   hangfem-poisson -options_file_yaml inputs/l_shape.yaml -plot u.png -plot_convergence errors.png
mesh: l_shape.geo
degree: 2
refine_uniform: 1
rhs: 0

# r^(2/3) sin(2θ/3), with θ from 0 to 3π/2.
dirichlet: &solution "(x^2+y^2)^(1/3) * sin(2/3*(3*pi/4 - atan2(x+y, y-x)))"
exact: *solution

adapt_tolerance: 1e-4
