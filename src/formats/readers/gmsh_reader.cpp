// The helper program that holds Gmsh.
#include <fmt/format.h>
#include <gmsh.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <numeric>
#include <set>
#include <string>
#include <system_error>
#include <unordered_map>
#include <utility>
#include <vector>

#include "base/error.hpp"
#include "base/files.hpp"
#include "base/helper.hpp"
#include "base/machine.hpp"
#include "base/text.hpp"
#include "formats/readers/requests.hpp"

namespace stvf {
namespace {

/// Gmsh only logs what goes wrong, and later errors follow from the first.
void check_log(const Path& scratch) {
  std::vector<std::string> log;
  gmsh::logger::get(log);
  for (const std::string& line : log) {
    if (!line.starts_with("Error: ")) continue;
    const std::string cause = replace_all(line.substr(7), scratch.string() + "/", "");
    refuse("Gmsh reports: {}", excerpt(cause, 300));
  }
}

/// Gmsh runs any file that does not start like a mesh as a script, and also a sibling .opt file.
/// So it gets a checked copy in an empty folder, cut after the elements.
Path safe_copy_of_msh(const Path& file, const Path& scratch) {
  std::string bytes = read_file(file);
  if (bytes.find("$EndElements") == std::string::npos && bytes.find('\0') < 4) {
    bytes = decode_text(std::move(bytes));  // UTF-16
  }
  bytes.erase(0, bytes.find_first_not_of("\xEF\xBB\xBF \t\r\n"));
  const std::size_t format = bytes.find("$MeshFormat");
  if (format == std::string::npos || !(format == 0 || bytes.starts_with("$Comments"))) {
    refuse("it is not a Gmsh mesh of version 2 or 4, which starts with $MeshFormat");
  }
  bytes.erase(0, format);
  const std::size_t header = bytes.find_first_of("0123456789");
  const std::string version = bytes.substr(std::min(header, bytes.size()), 8);
  if (version.starts_with("4.1 1 4")) {
    refuse("it is a binary mesh from a 32-bit Gmsh, which this one cannot read; save it as text");
  }
  if (version.find(" 1 ") == std::string::npos) bytes = decode_text(std::move(bytes));

  const std::size_t end = bytes.rfind("$EndElements");
  if (end == std::string::npos) refuse("it is cut short, or has no cells: $EndElements is missing");
  if (bytes.find("\n$", bytes.rfind("$End")) != std::string::npos) {
    refuse("it is cut short: its last section does not end");
  }
  const std::size_t nodes = bytes.find("$Nodes");
  if (nodes != std::string::npos &&
      bytes.find_first_not_of(" \r\n", nodes + 6) == bytes.find("$EndNodes")) {
    refuse("its elements refer to nodes that are not defined: the $Nodes section is empty");
  }
  bytes.resize(end);
  write_file(scratch / "mesh.msh", bytes + "$EndElements\n");
  return scratch / "mesh.msh";
}

/// The script itself if Gmsh can read its encoding; or else a plain copy among links to its
/// siblings, which it may include.
Path readable_geo(const Path& file, const Path& scratch) {
  const std::string bytes = read_file(file);
  const std::string text = decode_text(bytes) + "\n";
  if (extension_of(file) == file.extension() && text == replace_all(bytes, "\r\n", "\n") + "\n" &&
      bytes.ends_with('\n')) {
    return file;
  }
  const Path folder = scratch / "script";
  create_directory(folder);
  Path copy = folder / file.filename().replace_extension(".geo");
  write_file(copy, text);
  std::error_code taken;
  for (const auto& sibling : std::filesystem::directory_iterator(file.parent_path())) {
    create_symlink(sibling.path(), folder / sibling.path().filename(), taken);
  }
  return copy;
}

int highest_dimension() {
  gmsh::vectorpair entities;
  gmsh::model::getEntities(entities);
  return entities.empty() ? 0 : std::max_element(entities.begin(), entities.end())->first;
}

void check_size(double size, int dim) {
  // The model's own box spans only its points until it is meshed.
  gmsh::vectorpair entities;
  gmsh::model::getEntities(entities, dim);
  Bounds box;
  for (const auto& entity : entities) {
    Point low{};
    Point high{};
    gmsh::model::getBoundingBox(dim, entity.second, low[0], low[1], low[2], high[0], high[1],
                                high[2]);
    box.add(low);
    box.add(high);
  }
  Point sides = box.extent();
  std::sort(sides.rbegin(), sides.rend());
  double cells = dim;  // few domains fill less than half of their box
  for (int axis = 0; axis < dim; ++axis) cells *= sides[axis] / size;
  if (cells > max_cells_per_rank) {
    refuse("-mesh_size {} asks for about {:.1e} cells, above the limit of {:.0e}", size, cells,
           max_cells_per_rank);
  }
  constexpr double bytes_per_cell = 500;
  require_memory(cells * bytes_per_cell, fmt::format("meshing it at -mesh_size {}", size));
}

void mesh_geo(const Path& file, double size, const Path& scratch) {
  gmsh::open(readable_geo(file, scratch));
  check_log(scratch / "script");
  const int dim = highest_dimension();
  if (dim == 0) refuse("the script defines no curve, surface or volume");
  std::vector<int> types;
  gmsh::model::mesh::getElementTypes(types, dim);
  if (size > 0) {
    check_size(size, dim);
    for (const char* bound : {"Mesh.MeshSizeMin", "Mesh.MeshSizeMax"}) {
      gmsh::option::setNumber(bound, size);
    }
    gmsh::option::setNumber("Mesh.MeshSizeFactor", 1);
  }
  gmsh::option::setNumber("General.NumThreads", 1);  // more would vary from run to run
  if (size > 0 || types.empty()) gmsh::model::mesh::generate(dim);
}

/// The entities that Gmsh would save: those in physical groups, if there are any. -1 means all.
std::set<int> tagged_entities(int dim) {
  gmsh::vectorpair groups;
  gmsh::model::getPhysicalGroups(groups, dim);
  std::set<int> entities;
  for (const auto& group : groups) {
    std::vector<int> members;
    gmsh::model::getEntitiesForPhysicalGroup(dim, group.second, members);
    entities.insert(members.begin(), members.end());
  }
  return entities.empty() ? std::set<int>{-1} : entities;
}

void add_cells(int entity, const std::unordered_map<std::size_t, std::int64_t>& place,
               CellList& list) {
  std::vector<int> types;
  std::vector<std::vector<std::size_t>> tags;
  std::vector<std::vector<std::size_t>> nodes;
  gmsh::model::mesh::getElements(types, tags, nodes, list.dim, entity);
  for (std::size_t t = 0; t < types.size(); ++t) {
    std::string name;
    int dim = 0;
    int order = 0;
    int node_count = 0;
    int corner_count = 0;
    std::vector<double> reference;
    gmsh::model::mesh::getElementProperties(types[t], name, dim, order, node_count, reference,
                                            corner_count);
    if (corner_count != dim + 1) {
      refuse("it has {} cells; only intervals, triangles and tetrahedra can be used",
             lower_case(name.substr(0, name.find(' '))));
    }
    list.had_higher_order |= node_count > corner_count;
    for (std::size_t e = 0; e < tags[t].size(); ++e) {
      auto& cell = list.cells.emplace_back();
      for (int k = 0; k <= dim; ++k) cell[k] = place.at(nodes[t][e * node_count + k]);
      list.labels.push_back(std::int64_t(tags[t][e]));
    }
  }
}

CellList cells_of_model(bool only_tagged) {
  std::vector<std::size_t> tags;
  std::vector<double> xyz;
  std::vector<double> parametric;
  gmsh::model::mesh::getNodes(tags, xyz, parametric, -1, -1, false, false);
  // In order of their tags, so that all formats of one mesh number it alike.
  std::vector<std::size_t> order(tags.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](auto a, auto b) { return tags[a] < tags[b]; });
  CellList list;
  std::unordered_map<std::size_t, std::int64_t> place;
  for (const std::size_t n : order) {
    place[tags[n]] = std::ssize(list.points);
    list.points.push_back({xyz[3 * n], xyz[3 * n + 1], xyz[3 * n + 2]});
  }
  for (int dim = 3; dim > 0 && list.cells.empty(); --dim) {
    list.dim = dim;
    for (const int entity : only_tagged ? tagged_entities(dim) : std::set<int>{-1}) {
      add_cells(entity, place, list);
    }
  }
  list.lacks_interior = highest_dimension() > list.dim;
  return list;
}

std::string msh_bytes(const CellList& list, const Path& scratch) {
  std::vector<std::size_t> node_tags(list.points.size());
  std::iota(node_tags.begin(), node_tags.end(), 1);
  std::vector<double> xyz;
  for (const Point& point : list.points) xyz.insert(xyz.end(), point.begin(), point.end());
  std::vector<std::size_t> nodes;
  for (const auto& cell : list.cells) {
    for (int k = 0; k <= list.dim; ++k) nodes.push_back(cell[k] + 1);
  }
  constexpr std::array simplex_type{15, 1, 2, 4};
  const int entity = gmsh::model::addDiscreteEntity(list.dim);
  gmsh::model::mesh::addNodes(list.dim, entity, node_tags, xyz);
  gmsh::model::mesh::addElementsByType(entity, simplex_type.at(list.dim), {}, nodes);
  gmsh::model::addPhysicalGroup(list.dim, {entity});
  gmsh::write(scratch / "mesh.msh");
  std::string bytes = read_file(scratch / "mesh.msh");
  if (!bytes.ends_with("$EndElements\n")) fail("cannot write in {}", scratch.string());
  return bytes;
}

Packet answer(Packet& request, const Path& scratch) {
  Request task{};
  std::string file;
  request.get(task, file);
  gmsh::initialize(0, nullptr, false);
  gmsh::option::setNumber("General.AbortOnError", 0);
  gmsh::option::setNumber("General.NoPopup", 1);
  gmsh::logger::start();
  Packet reply;
  try {
    if (task == Request::write_msh) {
      CellList list;
      request.get(list);
      return reply.put(msh_bytes(list, scratch));
    }
    if (task == Request::mesh_geo) {
      double size = 0;
      request.get(size);
      mesh_geo(file, size, scratch);
    } else {
      gmsh::open(safe_copy_of_msh(file, scratch));
    }
    check_log(scratch);
    return reply.put(cells_of_model(task == Request::mesh_geo));
  } catch (const std::string& error) {
    check_log(scratch);
    refuse("Gmsh reports: {}", excerpt(error, 300));
  }
}

}  // namespace
}  // namespace stvf

int main(int argc, char** argv) { return stvf::serve(argc, argv, stvf::answer); }
