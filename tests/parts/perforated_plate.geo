// A thin plate with fifteen holes.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 100, 60, 2};
For i In {0:14}
  Cylinder(2 + i) = {10 + 20 * (i % 5), 10 + 20 * Floor(i / 5), -1, 0, 0, 4, 3 + i % 4};
EndFor
BooleanDifference(20) = {Volume{1}; Delete;}{Volume{2:16}; Delete;};
