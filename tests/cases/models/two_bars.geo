// Two bars that cross in space without being joined.
SetFactory("OpenCASCADE");
Box(1) = {-2, -0.5, -0.5, 4, 1, 1};
Box(2) = {-0.4, -2, -0.3, 0.8, 4, 0.6};
Mesh.MeshSizeMax = 0.5;
