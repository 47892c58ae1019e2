// An L with a sharp inner corner at (1, 1).
Point(1) = {0, 0, 0, 0.5}; Point(2) = {3, 0, 0, 0.5}; Point(3) = {3, 1, 0, 0.5};
Point(4) = {1, 1, 0, 0.5}; Point(5) = {1, 3, 0, 0.5}; Point(6) = {0, 3, 0, 0.5};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Curve Loop(1) = {1:6}; Plane Surface(1) = {1};
Physical Curve("right") = {2}; Physical Curve("top") = {5}; Physical Point("heel") = {6};
Physical Surface("angle") = {1};
