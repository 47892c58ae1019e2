// A shaft with a small fillet at its shoulder, a groove and a keyway.
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, 0, 0, 0, 40, 15}; Cylinder(2) = {0, 0, 40, 0, 0, 60, 10}; Cylinder(3) = {0, 0, 40, 0, 0, 1.5, 11.5};
Torus(4) = {0, 0, 41.5, 11.5, 1.5};
BooleanDifference(5) = {Volume{3}; Delete;}{Volume{4}; Delete;};
BooleanUnion(6) = {Volume{1}; Delete;}{Volume{2, 5}; Delete;};
Torus(7) = {0, 0, 12, 15.5, 2}; Box(8) = {-3, 6.5, 70, 6, 5, 22};
BooleanDifference(9) = {Volume{6}; Delete;}{Volume{7, 8}; Delete;};
