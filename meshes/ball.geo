// The ball of radius 1/2 around (1/2, 1/2, 1/2). -mesh_size overrides the cell size.
SetFactory("OpenCASCADE");
Sphere(1) = {0.5, 0.5, 0.5, 0.5};
Mesh.MeshSizeMax = 0.07;
