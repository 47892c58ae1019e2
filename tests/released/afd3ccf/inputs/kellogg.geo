// The square [-1, 1]² as a checkerboard of two materials.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1, 1};
Rectangle(2) = {-1, 0, 0, 1, 1};
Rectangle(3) = {-1, -1, 0, 1, 1};
Rectangle(4) = {0, -1, 0, 1, 1};
Coherence;
Transfinite Curve{:} = 2;
Transfinite Surface{:};
Recombine Surface{:};
Physical Surface("stiff") = {1, 3};
Physical Surface("soft") = {2, 4};
