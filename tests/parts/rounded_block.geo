// A block with all edges rounded, and a counterbored hole.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 50, 30, 20};
rounded[] = Fillet{1}{1:12}{2.5};
Cylinder(2) = {25, 15, -1, 0, 0, 22, 4}; Cylinder(3) = {25, 15, 14, 0, 0, 7, 7};
BooleanDifference(4) = {Volume{rounded[0]}; Delete;}{Volume{2, 3}; Delete;};
