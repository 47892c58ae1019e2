// The square [-1, 1]² without the quadrant x > 0, y < 0. For triangles, remove Recombine.
SetFactory("OpenCASCADE");
Rectangle(1) = {-1, -1, 0, 1, 1};
Rectangle(2) = {-1, 0, 0, 1, 1};
Rectangle(3) = {0, 0, 0, 1, 1};
Coherence;
Transfinite Curve{:} = 2;
Transfinite Surface{:};
Recombine Surface{:};
