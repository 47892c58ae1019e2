# The Fichera corner, with u = √r: a singularity at the inner vertex.
#   hangfem-poisson -options_file_yaml inputs/fichera.yaml -output fichera.vtu
mesh: fichera.geo
refine_uniform: 1
rhs: "-0.75*(x^2+y^2+z^2)^(-0.75)"
dirichlet: &solution "(x^2+y^2+z^2)^0.25"
exact: *solution

adapt_max_dofs: 100000
