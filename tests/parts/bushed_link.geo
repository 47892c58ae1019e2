// An assembly: a link with two eyes, and a bush in one of them.
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, 0, 0, 0, 12, 16}; Cylinder(2) = {80, 0, 0, 0, 0, 12, 10}; Box(3) = {0, -6, 3, 80, 12, 6};
BooleanUnion(4) = {Volume{1}; Delete;}{Volume{2, 3}; Delete;};
Cylinder(5) = {0, 0, -1, 0, 0, 14, 11}; Cylinder(6) = {80, 0, -1, 0, 0, 14, 6};
BooleanDifference(7) = {Volume{4}; Delete;}{Volume{5, 6}; Delete;};
Cylinder(8) = {0, 0, -1, 0, 0, 14, 11}; Cylinder(9) = {0, 0, -2, 0, 0, 16, 10};
BooleanDifference(10) = {Volume{8}; Delete;}{Volume{9}; Delete;};
