// The disc of radius 1/2 around (1/2, 1/2). -mesh_size overrides the cell size.
SetFactory("OpenCASCADE");
Disk(1) = {0.5, 0.5, 0, 0.5};
Mesh.MeshSizeMax = 0.025;
