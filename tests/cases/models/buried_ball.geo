// A ball that was put deep inside a block and never cut out of it.
SetFactory("OpenCASCADE");
Box(1) = {-1, -1, -1, 2, 2, 2};
Sphere(2) = {0, 0, 0, 0.2};
Mesh.MeshSizeMax = 0.25;
