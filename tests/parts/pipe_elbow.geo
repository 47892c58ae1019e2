// A bend of a pipe whose wall is a twentieth of its bore.
SetFactory("OpenCASCADE");
Torus(1) = {0, 0, 0, 60, 21, Pi / 2}; Torus(2) = {0, 0, 0, 60, 19, Pi / 2};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
