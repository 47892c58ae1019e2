// A unit cube of wedges in three layers along z, of which the middle one is `core`.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1, 1};
Mesh.MeshSizeMin = 0.5;
a[] = Extrude {0, 0, 0.4} {Surface{1}; Layers{1}; Recombine;};
b[] = Extrude {0, 0, 0.2} {Surface{a[0]}; Layers{1}; Recombine;};
c[] = Extrude {0, 0, 0.4} {Surface{b[0]}; Layers{1}; Recombine;};
e = 1e-4;
Physical Volume("all") = {a[1], b[1], c[1]};
Physical Volume("core") = {b[1]};
Physical Surface("skin", 1) = CombinedBoundary{Volume{:};};
Physical Surface("base") = {1};
Physical Surface("lid") = {c[0]};
Physical Surface("left") = Surface In BoundingBox{-e, -e, -e, e, 1 + e, 1 + e};
Physical Surface("right") = Surface In BoundingBox{1 - e, -e, -e, 1 + e, 1 + e, 1 + e};
