# A heat sink of two metals, cooled by air. docs/tutorials/heat.md walks through it.
#   hangfem-poisson -options_file_yaml inputs/heat_sink.yaml -plot heat_sink.png -output heat_sink.vtu
mesh: heat_sink.geo
mesh_scale: 0.001  # to metres
degree: 2

# Conductivities in W/(m K), and no heat source inside.
coefficient_copper: 390
coefficient_aluminium: 200
rhs: 0

# The chip gives 20 W through its square centimetre. Air at 25 °C takes 50 W/(m² K) from the skin.
neumann_chip: 20/0.01^2
robin_skin: "50, 50*25"

adapt_max_dofs: 200000
probe: "0,0,0, 0,0,0.024"  # the chip's centre, and the tip of the middle fin
plot_cut: y=0
