// The thin ring in straight triangles.
Include "ring.geo";
Mesh.ElementOrder = 1;
