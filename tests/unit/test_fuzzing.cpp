// Damaged files must be read or refused. STVF_FUZZ sets the number of each, for a run with the
// sanitizers.
#include <array>
#include <cstddef>
#include <cstdlib>
#include <fstream>
#include <functional>
#include <random>
#include <string>

#include "fixtures.hpp"
#include "formats/images/codecs.hpp"
#include "formats/medit.hpp"
#include "mesh/checks.hpp"

namespace stvf::test {
namespace {

std::string mutated(std::string bytes, std::mt19937& random) {
  constexpr std::array words{"0",  "-1", "99999999999", "1e308",           "nan", ",", "(",
                             "\"", "\n", "<",           "\xFF\xFF\xFF\x7F"};
  for (unsigned edits = 1 + random() % 3; edits > 0 && !bytes.empty(); --edits) {
    const std::size_t at = random() % bytes.size();
    const std::string word = words.at(random() % words.size());
    switch (random() % 5) {
      case 0:
        bytes[at] = char(random());
        break;
      case 1:
        bytes[at] = char('0' + random() % 10);
        break;
      case 2:
        bytes.replace(at, word.size(), word);
        break;
      case 3:
        bytes.insert(at, word);
        break;
      default:
        bytes.erase(at, random() % 8 == 0 ? std::string::npos : 1 + random() % 4);
    }
  }
  return bytes;
}

/// Both outcomes must occur, or the mutations do not reach the parser.
void fuzz(const Path& file, const std::function<void()>& read) {
  const std::string whole = read_file(file);
  const char* wanted = std::getenv("STVF_FUZZ");
  const int count = wanted != nullptr ? std::stoi(wanted) : 300;
  std::mt19937 random(Comm::world().rank());
  int refused = 0;
  read();
  for (int k = 0; k < count; ++k) {
    std::ofstream(file, std::ios::binary) << mutated(whole, random);
    refused += int(!refusal_of(read).empty());
  }
  EXPECT_GT(refused, 0) << file;
  EXPECT_LT(refused, count) << file;
}

TEST(Fuzzing, ImagesAreReadAndWrittenAgainOrRefused) {
  const TemporaryFolder folder;
  const auto fuzz_image = [&](const std::string& name, const Image& image) {
    const Path file = folder.path() / name;
    write_image(file, image);
    fuzz(file, [&] {
      const Image read = read_image(file);
      check_format_holds(file, read);
      if (read.type.is_word()) {
        static_cast<void>((name.ends_with("tif") ? encode_tiff : encode_npy)(read));
      }
    });
  };
  Image image;
  image.size = {3, 4, 1};
  image.planes = {{1, 5, 2, 7, 3, 9, 4, 4, 0, 8, 6, 2}};
  for (const char* name : {"a.npy", "a.csv", "a.pgm"}) fuzz_image(name, image);

  image.size = {3, 2, 2};
  image.channels = 2;
  image.planes.push_back(image.planes[0]);
  fuzz_image("imagej.tif", image);
  image.extras.pages = {0, 1, 2, 3};
  image.extras.description = R"({"shape": [2, 2, 2, 3], "axes": "CZYX"})";
  fuzz_image("shaped.tif", image);
  image.extras.description =
      R"(<OME xmlns="http://www.openmicroscopy.org/"><Image><Pixels DimensionOrder="XYZCT" SizeC="2" SizeZ="2" )"
      R"(SizeT="1" PhysicalSizeX="0.5"><TiffData IFD="0" FirstZ="0" PlaneCount="4"/></Pixels></Image></OME>)";
  fuzz_image("ome.tif", image);
}

TEST(Fuzzing, MeditMeshesAreReadOrRefused) {
  const TemporaryFolder folder;
  const Path file = folder.path() / "a.mesh";
  write_file(
      file,
      "MeshVersionFormatted 2\nDimension 2\nVertices 5\n0 0 1\n1 0 1\n1 1 2\n0 1 2\n2 0.5 0\n"
      "Edges 1\n1 2 0\nQuadrilaterals 1\n1 2 3 4 0\nTriangles 1\n2 5 3 0\nEnd\n");
  fuzz(file, [&] { static_cast<void>(checked_mesh(read_medit(file), false)); });
}

}  // namespace
}  // namespace stvf::test
