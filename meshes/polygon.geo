// A regular hexagon around (1/2, 1/2): convex and polyhedral, as the theorem asks, and so the
// same domain after -mesh_refine. -mesh_size overrides the cell size.
sides = 6;
For k In {1 : sides}
  Point(k) = {0.5 + 0.5 * Cos(2 * Pi * k / sides), 0.5 + 0.5 * Sin(2 * Pi * k / sides), 0, 0.025};
EndFor
For k In {1 : sides}
  Line(k) = {k, k % sides + 1};
EndFor
Curve Loop(1) = {1 : sides};
Plane Surface(1) = {1};
