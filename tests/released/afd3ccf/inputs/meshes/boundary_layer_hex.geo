// The unit cube in 3 by 3 by 6 hexahedra, which grow threefold from the wall. The first are 121 times as long as high.
Point(1) = {0, 0, 0};
Extrude {1, 0, 0} { Point{1}; Layers{3}; }
Extrude {0, 1, 0} { Curve{1}; Layers{3}; Recombine; }
Extrude {0, 0, 1} { Surface{5}; Layers{{1, 1, 1, 1, 1, 1}, {1/364, 4/364, 13/364, 40/364, 121/364, 1}}; Recombine; }
Physical Surface("wall") = {5};
Physical Volume("domain") = {1};
