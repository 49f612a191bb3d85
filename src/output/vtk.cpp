#include "output/vtk.hpp"

#include <vtkCellArray.h>
#include <vtkDoubleArray.h>
#include <vtkNew.h>
#include <vtkPointData.h>
#include <vtkPoints.h>
#include <vtkUnstructuredGrid.h>
#include <vtkXMLUnstructuredGridWriter.h>

#include <algorithm>
#include <numeric>

#include "support/error.hpp"

namespace stvf {
namespace {

std::string snapshot_name(int index) { return fmt::format("t{:04}", index); }

/// VTK's parallel writer would list only the root's piece, for want of its own MPI controller.
std::string pvtu_file_of(const std::string& name, const std::vector<int>& ranks,
                         const std::vector<PointArray>& arrays) {
  std::string xml = fmt::format(R"(<?xml version="1.0"?>
<VTKFile type="PUnstructuredGrid" version="1.0" header_type="UInt64">
  <PUnstructuredGrid GhostLevel="0">
    <PPoints><PDataArray type="Float64" Name="Points" NumberOfComponents="3"/></PPoints>
    <PPointData Scalars="{}">
)",
                                arrays.front().name);
  for (const PointArray& array : arrays) {
    xml += fmt::format("      <PDataArray type=\"Float64\" Name=\"{}\"/>\n", array.name);
  }
  xml += "    </PPointData>\n";
  for (const int rank : ranks) {
    xml += fmt::format("    <Piece Source=\"{}_{}.vtu\"/>\n", name, rank);
  }
  return xml + "  </PUnstructuredGrid>\n</VTKFile>\n";
}

void fill_grid(const Mesh& mesh, const std::vector<PointArray>& arrays, vtkUnstructuredGrid& grid) {
  std::vector<int> order(mesh.vertices.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](int a, int b) { return mesh.vertices[a].id < mesh.vertices[b].id; });
  std::vector<vtkIdType> place(order.size());
  const vtkNew<vtkPoints> points;
  points->SetDataTypeToDouble();
  for (const int v : order) place[v] = points->InsertNextPoint(mesh.vertices[v].point.data());
  grid.SetPoints(points);

  const vtkNew<vtkCellArray> cells;
  if (mesh.cells.size() * 4 < std::numeric_limits<int>::max()) cells->Use32BitStorage();
  cells->AllocateExact(std::ssize(mesh.cells), std::ssize(mesh.cells) * (mesh.dim + 1));
  for (const Cell& cell : mesh.cells) {
    const std::array<int, 4> corners = mesh.oriented_corners(cell);
    std::array<vtkIdType, 4> ids{};
    for (int k = 0; k <= mesh.dim; ++k) ids[k] = place[corners[k]];
    cells->InsertNextCell(mesh.dim + 1, ids.data());
  }
  constexpr std::array types{VTK_VERTEX, VTK_LINE, VTK_TRIANGLE, VTK_TETRA};
  grid.SetCells(types.at(mesh.dim), cells);

  for (const PointArray& array : arrays) {
    const vtkNew<vtkDoubleArray> values;
    values->SetName(array.name.c_str());
    for (const int v : order) values->InsertNextValue(array.values[v]);
    grid.GetPointData()->AddArray(values);
  }
  if (!arrays.empty()) grid.GetPointData()->SetActiveScalars(arrays.front().name.c_str());
}

}  // namespace

// Into memory, since VTK's writers report success on a full disk.
std::string vtu_file_of(const Mesh& mesh, const std::vector<PointArray>& arrays) {
  const vtkNew<vtkUnstructuredGrid> grid;
  fill_grid(mesh, arrays, *grid);
  const vtkNew<vtkXMLUnstructuredGridWriter> writer;
  writer->SetInputData(grid);
  writer->SetHeaderTypeToUInt64();
  writer->SetDataModeToBinary();
  writer->SetCompressionLevel(1);
  writer->WriteToOutputStringOn();
  if (writer->Write() == 0) fail("VTK could not encode a mesh");
  return writer->GetOutputString();
}

void TimeSeries::write_snapshot(int index, const Mesh& piece,
                                const std::vector<PointArray>& arrays) const {
  const std::string name = snapshot_name(index);
  const bool is_whole = comm_.size() == 1;
  comm_.on_root([&] { create_directories(stem_); });
  comm_.together([&] {
    if (piece.cells.empty()) return;
    const std::string file =
        is_whole ? name + ".vtu" : fmt::format("{}_{}.vtu", name, comm_.rank());
    write_file(stem_ / file, vtu_file_of(piece, arrays));
  });
  const std::vector<int> ranks =
      comm_.gather(std::vector<int>(piece.cells.empty() ? 0 : 1, comm_.rank()));
  comm_.on_root([&] {
    if (!is_whole) write_file(stem_ / (name + ".pvtu"), pvtu_file_of(name, ranks, arrays));
    // What an earlier job wrote on another number of ranks.
    std::filesystem::remove(stem_ / (name + (is_whole ? ".pvtu" : ".vtu")));
    for (int rank = is_whole ? 0 : comm_.size();
         std::filesystem::remove(stem_ / fmt::format("{}_{}.vtu", name, rank));) {
      ++rank;
    }
  });
}

void TimeSeries::write_index(const std::vector<double>& times) const {
  comm_.on_root([&] {
    std::string xml =
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n  <Collection>\n";
    for (int index = 0; index < std::ssize(times); ++index) {
      const std::string name = snapshot_name(index);
      xml += fmt::format("    <DataSet timestep=\"{}\" file=\"{}/{}.{}\"/>\n", times[index],
                         stem_.filename().string(), name,
                         exists(stem_ / (name + ".pvtu")) ? "pvtu" : "vtu");
    }
    write_file(stem_.string() + ".pvd", xml + "  </Collection>\n</VTKFile>\n");
  });
}

}  // namespace stvf
