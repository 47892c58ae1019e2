# A steel bracket is bolted to a wall, and a pin pulls it down. Units are millimetres and newtons.
#   hangfem-elasticity -options_file_yaml inputs/bracket_load.yaml -output bracket.vtu
mesh: meshes/bracket.msh
mesh_scale: 20
degree: 2
young: 210000
poisson_ratio: 0.3
dirichlet_bolt: 0
traction_pin: "0, 0, -1"

adapt_max_dofs: 150000
