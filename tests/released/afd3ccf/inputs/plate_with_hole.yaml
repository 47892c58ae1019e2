# A wide plate under unit tension. By Kirsch, the stress at the top of the hole is 3.
#   hangfem-elasticity -options_file_yaml inputs/plate_with_hole.yaml -plot stress.png
mesh: plate_with_hole.geo
degree: 2
young: 1000
poisson_ratio: 0  # so that the clamp does not disturb the tension, and von Mises' stress at the hole is Kirsch's
dirichlet_left: 0
traction_right: "1, 0"

adapt_steps: 8
