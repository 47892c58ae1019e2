#pragma once

#include "io/canvas.h"
#include "io/raster.h"

namespace hangfem {

/// Draws evenly spaced streamlines, with arrows, into the box that the rasters fill. Those have the velocity to the
/// right and upwards.
void draw_streamlines(Canvas& canvas, const Canvas::Box& box, const Raster& across, const Raster& up);

}  // namespace hangfem
