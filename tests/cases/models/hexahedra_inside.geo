// Eight hexahedra in the unit cube, with pyramids on all sides, and tetrahedra out to [-1, 2]³; of order 2.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
Box(2) = {-1, -1, -1, 3, 3, 3};
BooleanFragments{Volume{1, 2}; Delete;}{}
sides[] = Abs(Boundary{Volume{1};});
Transfinite Curve{:} = 3; Transfinite Surface{sides[]}; Recombine Surface{sides[]}; Transfinite Volume{1};
Mesh.MeshSizeMin = 1.5; Mesh.ElementOrder = 2;
