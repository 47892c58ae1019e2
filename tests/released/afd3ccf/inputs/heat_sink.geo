// A copper plate under five aluminium fins, heated by a chip from below. Lengths are in millimetres.
SetFactory("OpenCASCADE");
Box(1) = {-20, -15, 0, 40, 30, 4};
For fin In {0:4}
  Box(2 + fin) = {-20 + 9.5 * fin, -15, 4, 2, 30, 20};
EndFor
Rectangle(100) = {-5, -5, 0, 10, 10};
// Parts must share their faces, or no heat passes between them.
BooleanFragments{Volume{:}; Surface{100}; Delete;}{}

chip() = Surface In BoundingBox{-5.1, -5.1, -0.1, 5.1, 5.1, 0.1};
underside() = Surface In BoundingBox{-21, -16, -0.1, 21, 16, 0.1};
skin() = Abs(CombinedBoundary{Volume{:};});
skin() -= underside();
Physical Volume("copper") = {1};
Physical Volume("aluminium") = {2:6};
Physical Surface("chip") = chip();
Physical Surface("skin") = skin();

// Keep the mesh coarse: refinement makes the regions that solve fast.
Mesh.MeshSizeMax = 5;
