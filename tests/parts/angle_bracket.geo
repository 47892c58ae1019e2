// An angle with a fillet in its corner, a rib and three holes.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 60, 40, 5}; Box(2) = {0, 0, 0, 5, 40, 50}; Box(3) = {5, 0, 5, 6, 40, 6};
Cylinder(4) = {11, -1, 11, 0, 42, 0, 6};
BooleanDifference(5) = {Volume{3}; Delete;}{Volume{4}; Delete;};
Wedge(6) = {0, 0, 0, 30, 30, 3, 0};
Rotate{{1, 0, 0}, {0, 0, 0}, Pi / 2}{Volume{6};} Translate{4, 21.5, 4}{Volume{6};}
BooleanUnion(7) = {Volume{1}; Delete;}{Volume{2, 5, 6}; Delete;};
Cylinder(8) = {48, 10, -1, 0, 0, 7, 3.3}; Cylinder(9) = {48, 30, -1, 0, 0, 7, 3.3}; Cylinder(10) = {-1, 20, 42, 7, 0, 0, 4};
BooleanDifference(11) = {Volume{7}; Delete;}{Volume{8:10}; Delete;};
