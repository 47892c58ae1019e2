// A thin hemisphere with a nozzle off its axis.
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 100, 0, Pi / 2}; Cylinder(2) = {35, 10, 60, 0, 0, 55, 14};
BooleanUnion(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
Sphere(4) = {0, 0, 0, 97}; Cylinder(5) = {35, 10, 50, 0, 0, 70, 11};
BooleanDifference(6) = {Volume{3}; Delete;}{Volume{4, 5}; Delete;};
