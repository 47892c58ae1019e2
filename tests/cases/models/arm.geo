// A block of 4 x 4 with an arm of 10 x 0.25, whose cells are longer than it is thick.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 4, 4};
Rectangle(2) = {4, 2, 0, 10, 0.25};
Coherence;
Mesh.MeshSizeMin = 0.6;
Mesh.MeshSizeMax = 0.6;
Physical Surface("body") = {1, 2};
Physical Curve("left") = Curve In BoundingBox{-1, -1, -1, 0.1, 5, 1};
Physical Curve("tip") = Curve In BoundingBox{13.9, -1, -1, 15, 5, 1};
