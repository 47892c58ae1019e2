// A beam of tetrahedra: fine around a ball at one end, and large beyond x = 1.2, where it is meant to be refined.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 4, 1, 1};
Sphere(2) = {0.5, 0.5, 0.5, 0.25};
BooleanFragments{Volume{1, 2}; Delete;}{}
Field[1] = MathEval;
Field[1].F = "min(0.5, max(0.022, 0.022 + 0.6 * (x - 1)))";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
