// The plate with a hole in three dimensions, as in MG-Region: wedges around the hole, and eight blocks of hexahedra.
DefineConstant[layers = 8, half = 12, order = 1];
Include "../plate_with_hole.geo";
Delete Physicals;
Extrude{0, 0, 8} {Surface{:}; Layers{layers}; Recombine;}
