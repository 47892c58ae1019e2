// A cube with a `sheet` inside it, which lacks its `Surface{7} In Volume{1};`.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
Rectangle(7) = {0.3, 0.3, 0.55, 0.4, 0.4};
Mesh.MeshSizeMax = 0.4;
Physical Volume("gas") = {1};
Physical Surface("ground") = {5};
Physical Surface("sheet") = {7};
