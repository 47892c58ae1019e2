// A channel of length 5 and width 1 along (0.8, 0.6), in triangles. Its middle passes through the origin.
Point(1) = {0, 0, 0, 0.6}; Point(2) = {4, 3, 0, 0.6}; Point(3) = {3.4, 3.8, 0, 0.6}; Point(4) = {-0.6, 0.8, 0, 0.6};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Physical Curve("middle") = {1}; Physical Curve("outlet") = {2}; Physical Curve("wall") = {3}; Physical Curve("inlet") = {4};
Physical Surface("fluid") = {1};
