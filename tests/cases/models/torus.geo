// A torus with the radii 1 and 0.4, in straight tetrahedra.
SetFactory("OpenCASCADE");
Torus(1) = {0, 0, 0, 1, 0.4};
Mesh.MeshSizeMin = 0.35; Mesh.MeshSizeMax = 0.35;
