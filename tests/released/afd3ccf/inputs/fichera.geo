// The cube [-1, 1]³ without the octant x, y, z > 0, in seven hexahedra.
SetFactory("OpenCASCADE");
For octant In {0:6}
  Box(octant + 1) = {octant % 2 - 1, Floor(octant / 2) % 2 - 1, Floor(octant / 4) - 1, 1, 1, 1};
EndFor
Coherence;
Transfinite Curve{:} = 2;
Transfinite Surface{:};
Transfinite Volume{:};
Recombine Surface{:};
