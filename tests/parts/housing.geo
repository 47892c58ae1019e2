// An open box with rounded corners, walls of 1.5, and a boss.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 80, 50, 6}; outer[] = Extrude{0, 0, 25}{Surface{1};};
Rectangle(101) = {1.5, 1.5, 1.5, 77, 47, 4.5}; inner[] = Extrude{0, 0, 25}{Surface{101};};
BooleanDifference(10) = {Volume{outer[1]}; Delete;}{Volume{inner[1]}; Delete;};
Cylinder(11) = {20, 25, 1, 0, 0, 12, 4};
BooleanUnion(12) = {Volume{10}; Delete;}{Volume{11}; Delete;};
Cylinder(13) = {20, 25, 3, 0, 0, 12, 1.6}; Cylinder(14) = {55, -1, 13, 0, 4, 0, 5};
BooleanDifference(15) = {Volume{12}; Delete;}{Volume{13, 14}; Delete;};
