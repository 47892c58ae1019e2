// A loft through three ellipses, whose skin is a spline surface.
SetFactory("OpenCASCADE");
For i In {1:3}
  Ellipse(i) = {0, 0, 40 * (i - 1), 24 - 4 * i, 4.5 - 0.5 * i};
  Rotate{{0, 0, 1}, {0, 0, 0}, 0.35 * i}{Curve{i};}
  Curve Loop(i) = {i};
EndFor
ThruSections(1) = {1:3};
