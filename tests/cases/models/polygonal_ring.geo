// The ring between the radii 1 and 2, in straight triangles.
Include "full_ring.geo";
Mesh.ElementOrder = 1;
