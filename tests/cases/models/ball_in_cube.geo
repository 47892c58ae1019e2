// A ball of radius 1/2 inside the cube [-1, 1]³, in straight tetrahedra.
SetFactory("OpenCASCADE");
Box(1) = {-1, -1, -1, 2, 2, 2}; Sphere(2) = {0, 0, 0, 0.5};
BooleanFragments{Volume{1, 2}; Delete;}{}
Physical Volume("ball") = {2}; Physical Volume("around") = {3};
Physical Surface("skin") = CombinedBoundary{Volume{2, 3};};
Mesh.MeshSizeMin = 0.4; Mesh.MeshSizeMax = 0.6; Mesh.MeshSizeFromCurvature = 8;
