#include "sampling/gathering.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>

namespace stvf {
namespace {

// There can be millions of rows, so each run of them is copied just once, straight to its place.
void gather_rows(const Comm& leaders, const Tally& part, Tally& total) {
  std::vector<SampleRange> runs = runs_of(part.samples);
  std::vector<SampleRange> all_runs = leaders.gather(runs);
  const auto width = std::size_t(leaders.max(part.count() > 0 ? int(part.row(0).size()) : 0));
  if (!leaders.is_root()) return leaders.send(0, runs, part.rows);

  const std::int64_t old_count = total.count();
  std::ranges::sort(all_runs, {}, &SampleRange::first);
  for (const auto [first, end] : all_runs) {
    for (std::int64_t sample = first; sample < end; ++sample) total.samples.push_back(sample);
  }
  if (width > 0) total.rows.resize(total.samples.size() * width);
  std::vector<double> received;
  for (int leader = 0; leader < leaders.size(); ++leader) {
    if (leader > 0) leaders.receive(leader, runs, received);
    auto row = leader > 0 ? received.cbegin() : part.rows.cbegin();
    for (const auto [first, end] : runs) {
      const auto place =
          std::lower_bound(total.samples.begin() + old_count, total.samples.end(), first);
      const auto length = std::ptrdiff_t((end - first) * width);
      std::copy_n(row, length, total.rows.begin() + (place - total.samples.begin()) * width);
      row += length;
    }
  }
}

}  // namespace

std::vector<Moments> gather_parts(const Team& team, Tally part, Tally& total) {
  const Comm& peers = team.peers;
  if (team.group.is_root()) gather_rows(peers, part, total);
  part.samples = {};
  part.rows = {};
  // The moments are merged along a binary tree over the groups, each rank with its peers.
  for (int distance = 1; distance < peers.size() && peers.rank() % distance == 0; distance *= 2) {
    if (peers.rank() % (2 * distance) != 0) {
      peers.send(peers.rank() - distance, part);
    } else if (peers.rank() + distance < peers.size()) {
      Tally other;
      peers.receive(peers.rank() + distance, other);
      part.merge(other);
    }
  }
  if (!peers.is_root()) return {};
  std::vector<Moments> fields = std::exchange(part.fields, {});
  if (team.group.is_root()) total.merge(part);
  return fields;
}

}  // namespace stvf
