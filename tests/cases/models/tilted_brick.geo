// A brick of 3 by 1 by 1 in tetrahedra, whose edges run along a = (2, 2, 1)/3, b = (-2, 1, 2)/3 and c = (1, -2, 2)/3.
Point(1) = {0, 0, 0, 0.8};
edge[] = Extrude {-2/3, 1/3, 2/3} {Point{1};};
side[] = Extrude {1/3, -2/3, 2/3} {Curve{edge[1]};};
body[] = Extrude {2, 2, 1} {Surface{side[1]};};
Physical Surface("a0") = {side[1]}; Physical Surface("end") = {body[0]};
Physical Surface("c0") = {body[2]}; Physical Surface("b1") = {body[3]};
Physical Surface("c1") = {body[4]}; Physical Surface("b0") = {body[5]};
Physical Curve("edge") = {edge[1]}; Physical Point("origin") = {1};
Physical Volume("brick") = {body[1]};
