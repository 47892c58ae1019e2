// A plate with a hole of radius 1. The square around the hole is unstructured, and eight blocks surround it.
SetFactory("Built-in");
DefineConstant[half = 40, core = 4, divisions = 8, size = 0.3, order = 2];
lines() = {-half, -core, core, half};
For j In {0:3}
  For i In {0:3}
    Point(1 + i + 4 * j) = {lines(i), lines(j), 0};
  EndFor
EndFor
For j In {0:3}
  For i In {0:2}
    Line(1 + i + 4 * j) = {1 + i + 4 * j, 2 + i + 4 * j};
    Line(21 + j + 4 * i) = {1 + j + 4 * i, 5 + j + 4 * i};
  EndFor
EndFor
Transfinite Curve{:} = divisions + 1;

Point(20) = {0, 0, 0};
For k In {0:3}
  Point(21 + k) = {Cos(k * Pi / 2), Sin(k * Pi / 2), 0};
EndFor
For k In {0:3}
  Circle(41 + k) = {21 + k, 20, 21 + (k + 1) % 4};
EndFor
Curve Loop(20) = {41:44};

For j In {0:2}
  For i In {0:2}
    block = 1 + i + 4 * j;
    Curve Loop(block) = {block, 21 + block, -(block + 4), -(20 + block)};
    If (block == 6)
      Plane Surface(block) = {block, 20};
    Else
      Plane Surface(block) = {block};
      Transfinite Surface{block};
      Recombine Surface{block};
    EndIf
  EndFor
EndFor

Physical Surface("plate") = Surface{:};
Physical Curve("left") = {21, 25, 29};
Physical Curve("right") = {24, 28, 32};
Physical Curve("hole") = {41:44};
Mesh.ElementOrder = order;

// The triangles have the given size, and grow to meet the blocks.
Field[1] = MathEval;
Field[1].F = Sprintf("max(%g, %g - (%g - max(abs(x), abs(y))))", size, 2 * core / divisions, core);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
