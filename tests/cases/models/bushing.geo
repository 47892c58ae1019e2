// A tube between the radii 1 and 2, from z = 0 to 1, in curved tetrahedra.
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, 0, 0, 0, 1, 2}; Cylinder(2) = {0, 0, 0, 0, 0, 1, 1};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
e = 0.01;
inner[] = Surface In BoundingBox{-1 - e, -1 - e, -e, 1 + e, 1 + e, 1 + e};
base[] = Surface In BoundingBox{-3, -3, -e, 3, 3, e};
top[] = Surface In BoundingBox{-3, -3, 1 - e, 3, 3, 1 + e};
outer[] = Surface{:}; outer[] -= {inner[], base[], top[]};
Physical Surface("inner") = inner[]; Physical Surface("outer") = outer[];
Physical Surface("base") = base[]; Physical Surface("top") = top[];
Physical Curve("rim") = Curve In BoundingBox{-1 - e, -1 - e, 1 - e, 1 + e, 1 + e, 1 + e};
Physical Volume("tube") = {3};
Mesh.MeshSizeMin = 0.7; Mesh.MeshSizeMax = 0.7;
Mesh.ElementOrder = 2;
