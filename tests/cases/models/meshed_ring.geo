// A script that meshes its model itself, and leaves tangled cells.
Include "ring.geo";
Mesh 2;
