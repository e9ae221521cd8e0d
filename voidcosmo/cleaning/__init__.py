"""From tracers and starting points to spheres of a set density that do not overlap."""
