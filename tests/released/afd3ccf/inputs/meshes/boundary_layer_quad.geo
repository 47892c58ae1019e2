// The unit square in 4 by 6 quadrilaterals, which grow threefold from the wall. The first are 91 times as long as high.
Point(1) = {0, 0, 0};
Extrude {1, 0, 0} { Point{1}; Layers{4}; }
Extrude {0, 1, 0} { Curve{1}; Layers{{1, 1, 1, 1, 1, 1}, {1/364, 4/364, 13/364, 40/364, 121/364, 1}}; Recombine; }
Physical Curve("wall") = {1};
Physical Surface("domain") = {5};
