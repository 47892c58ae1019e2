// A quarter of a tube with the radii 1 and 2 and the length 1, in two layers of hexahedra and wedges, or in tetrahedra.
DefineConstant[order = 1, incomplete = 0, boxes = 1];
Point(1) = {1, 0, 0}; Point(2) = {1.5, 0, 0}; Point(3) = {2, 0, 0};
Point(4) = {2, 0, 1}; Point(5) = {1.5, 0, 1}; Point(6) = {1, 0, 1};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1}; Curve Loop(2) = {2, 3, 4, -7}; Plane Surface(2) = {2};
Transfinite Curve{:} = 2; Transfinite Surface{:};
If (boxes)
  Recombine Surface{1};
  made[] = Extrude{{0, 0, 1}, {0, 0, 0}, Pi / 2}{Surface{1, 2}; Layers{2}; Recombine;};
Else
  made[] = Extrude{{0, 0, 1}, {0, 0, 0}, Pi / 2}{Surface{1, 2}; Layers{2};};
EndIf
Physical Surface("inner") = {made[5]}; Physical Surface("outer") = {made[9]};
Physical Volume("tube") = {made[1], made[7]};
Mesh.ElementOrder = order; Mesh.SecondOrderIncomplete = incomplete;
