// The half of the unit disc with x >= 0, in curved triangles, and a point that no cell has.
Point(1) = {0, 0, 0, 0.4}; Point(2) = {0, -1, 0, 0.4}; Point(3) = {1, 0, 0, 0.4}; Point(4) = {0, 1, 0, 0.4};
Point(5) = {3, 3, 0};
Circle(1) = {2, 1, 3}; Circle(2) = {3, 1, 4}; Line(3) = {4, 2};
Curve Loop(1) = {1:3}; Plane Surface(1) = {1};
Physical Curve("skin") = {1, 2}; Physical Curve("axis") = {3};
Physical Point("pole") = {4}; Physical Point("equator") = {3}; Physical Point("astray") = {5};
Physical Surface("ball") = {1};
Mesh.ElementOrder = 2;
