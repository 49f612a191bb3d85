#include "programs/samples_file.hpp"

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>

#include "formats/table.hpp"
#include "parallel/farm.hpp"
#include "storage/vertex_data.hpp"

namespace stvf {

void write_samples_file(const Comm& world, const Path& file, const std::vector<std::string>& names,
                        const Tally& tally, const std::vector<std::size_t>& columns) {
  constexpr std::int64_t numbers_at_once = 1 << 14;  // Their text stays in a core's cache.
  const std::int64_t width = std::ssize(columns) + 1;
  const std::int64_t lines = std::max<std::int64_t>(numbers_at_once / width, 1);
  const auto numbers_of = [&](std::int64_t slice) {
    std::vector<double> numbers;
    numbers.reserve(lines * width);
    for (std::int64_t s = slice * lines; s < std::min((slice + 1) * lines, tally.count()); ++s) {
      numbers.push_back(double(tally.samples[s]));
      const Tally::Row row = tally.row(s);
      for (const std::size_t column : columns) numbers.push_back(row[column]);
    }
    return numbers;
  };
  const auto text_of = [&](const std::vector<double>& numbers) {
    Csv csv({});
    for (auto line = numbers.begin(); line != numbers.end(); line += width) {
      csv.add_row({line, line + width});
    }
    return std::move(csv).text();
  };
  RootAction on_root(world);
  std::optional<NewFile> out;
  on_root([&] { out.emplace(file).append(Csv(names).text()); });
  farm_out(world, (tally.count() + lines - 1) / lines, numbers_of, text_of,
           [&](const std::string& text) { on_root([&] { out->append(text); }); });
  on_root([&] { out->commit(); });
  on_root.rethrow();
}

}  // namespace stvf
