#include "sampling/layout.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <set>
#include <utility>

#include "base/error.hpp"
#include "base/text.hpp"
#include "formats/readers/requests.hpp"
#include "sampling/dealer.hpp"
#include "solver/preconditioner_choice.hpp"

namespace stvf {
namespace {

constexpr auto max_entries = double(std::numeric_limits<PetscInt>::max());

struct Candidate {
  Layout layout;
  Stock stock;
  Footprint footprint;
  bool has_full_batch;
  double node_share;  // The term alone would fill so much of the fullest node.

  [[nodiscard]] double work() const {
    return stock.group_size * double(stock.batches) * stock.seconds;
  }
};
using Candidates = std::vector<Candidate>;
/// A choice points to one candidate of each term.
using Choice = std::vector<const Candidate*>;

void check_given(const Machine& machine, const LayoutRequest& request) {
  const MeshSize mesh = request.finest_mesh();
  if (machine.group_size > 0 && machine.ranks % machine.group_size != 0) {
    refuse("-mc_group_size {} does not divide the {} of this job", machine.group_size,
           counted(machine.ranks, "rank"));
  }
  if (mesh.vertices * request.lanes > max_entries) {
    refuse("-mc_batch {}: {:.3g} vertices in each lane are past PETSc's index range of {:.3g}",
           request.lanes, mesh.vertices, max_entries);
  }
  const int largest_group = machine.group_size > 0 ? machine.group_size : machine.ranks;
  if (mesh.cells / largest_group > max_cells_per_rank) {
    refuse(
        "a mesh of {:.3g} cells on {} is above the limit of {:.0e} for each rank; use more ranks, "
        "or less -mesh_refine",
        mesh.cells, counted(largest_group, "rank"), max_cells_per_rank);
  }
}

Candidate candidate_for(const Machine& machine, const LayoutRequest& request, Layout layout) {
  const Footprint footprint = request.footprint(layout);
  const std::int64_t batches = (request.samples + layout.lanes - 1) / layout.lanes;
  return {layout,
          {layout.group_size, batches, request.seconds(layout)},
          footprint,
          request.samples >= max_lanes,
          MemoryLoad(machine.nodes, {&footprint, 1}).share()};
}

Candidates candidates_of(const Machine& machine, const LayoutRequest& request) {
  check_given(machine, request);
  const MeshSize mesh = request.finest_mesh();
  Candidates all;
  for (int size = 1; size <= machine.ranks; ++size) {
    if (machine.ranks % size != 0 || (machine.group_size > 0 && size != machine.group_size) ||
        mesh.cells / size > max_cells_per_rank) {
      continue;
    }
    for (const int lanes : {max_lanes, 1}) {
      if ((request.lanes == 0 || lanes == request.lanes) && mesh.vertices * lanes <= max_entries) {
        all.push_back(candidate_for(machine, request, {size, lanes}));
      }
    }
  }
  STVF_ASSERT(!all.empty());
  return all;
}

const Candidate& smallest_of(const Candidates& candidates) {
  return *std::ranges::min_element(candidates, {}, &Candidate::node_share);
}

/// Carries out step 2 of the header. A term that cannot keep to the limit comes as near as it can.
/// The terms choose in the given order, and the result is empty if one is left without a size.
Choice within(double limit, const std::vector<Candidates>& terms,
              const std::vector<std::size_t>& order) {
  Choice choice;
  for (const Candidates& candidates : terms) choice.push_back(&smallest_of(candidates));
  std::set<int> sizes;
  const auto merit = [&](const Candidate* candidate) {
    return std::pair(std::max(candidate->stock.seconds, limit), candidate->work());
  };
  for (const std::size_t term : order) {
    const Candidate* best = nullptr;
    for (const Candidate& candidate : terms[term]) {
      const bool nests = std::ranges::all_of(sizes, [own = candidate.layout.group_size](int size) {
        return size % own == 0 || own % size == 0;
      });
      if (nests && (best == nullptr || merit(&candidate) < merit(best))) best = &candidate;
    }
    if (best == nullptr) return {};
    choice[term] = best;
    sizes.insert(best->layout.group_size);
  }
  return choice;
}

/// Carries out step 3 of the header. The terms without samples get their smallest candidate.
Choice quickest(const Machine& machine, const std::vector<Candidates>& terms) {
  std::vector<std::size_t> order;
  std::set<double, std::greater<>> limits{Bounds::far};
  for (std::size_t term = 0; term < terms.size(); ++term) {
    if (terms[term].front().stock.batches == 0) continue;
    order.push_back(term);
    for (const Candidate& candidate : terms[term]) limits.insert(candidate.stock.seconds);
  }
  std::ranges::stable_sort(order, std::greater(),
                           [&](std::size_t term) { return terms[term].front().stock.seconds; });
  Choice best;
  Choice last;
  double least = Bounds::far;
  for (const double limit : limits) {
    const Choice choice = within(limit, terms, order);
    if (choice.empty() || choice == std::exchange(last, choice)) continue;
    std::vector<Stock> stocks;
    for (const Candidate* candidate : choice) stocks.push_back(candidate->stock);
    const Dealer dealer(std::move(stocks), machine.ranks, machine.is_dynamic);
    // The work counts too, so that a slight gain does not cost much CPU time. The weight is
    // heuristic.
    constexpr double weight_of_work = 0.25;
    double score = dealer.seconds() + weight_of_work * dealer.work() / machine.ranks;
    // A term with a full batch has eight lanes on single ranks in most rounds. Any other layout
    // costs a new solver and a checkpoint, which take about this long even on a small mesh.
    constexpr double seconds_of_change = 5e-3;
    for (const Candidate* term : choice) {
      if (term->has_full_batch && term->layout != Layout{1, max_lanes}) score += seconds_of_change;
    }
    if (score >= least) continue;
    best = choice;
    least = score;
  }
  return best;
}

RoundLayout outcome_of(const Machine& machine, const Choice& choice) {
  RoundLayout result;
  std::vector<Footprint> footprints;
  for (const Candidate* candidate : choice) {
    result.terms.push_back(candidate->layout);
    footprints.push_back(candidate->footprint);
  }
  result.memory = {machine.nodes, footprints};
  return result;
}

/// Carries out step 4 of the header. Returns false if every term has its smallest layout already.
bool drop_largest(std::vector<Candidates>& terms, const Choice& choice) {
  std::optional<std::size_t> largest;
  for (std::size_t term = 0; term < terms.size(); ++term) {
    const double share = choice[term]->node_share;
    if (share > smallest_of(terms[term]).node_share &&
        (!largest || share > choice[*largest]->node_share)) {
      largest = term;
    }
  }
  if (!largest) return false;
  Candidates& candidates = terms[*largest];
  candidates.erase(candidates.begin() + (choice[*largest] - candidates.data()));
  return true;
}

/// Lets each term without samples have its present layout, or else the smallest groups that fit.
void settle_idle_terms(const Machine& machine, std::span<const LayoutRequest> requests,
                       const std::vector<Candidates>& terms, Choice& choice) {
  for (std::size_t term = 0; term < terms.size(); ++term) {
    if (requests[term].samples > 0) continue;
    for (const Candidate& candidate : terms[term]) {
      if (candidate.layout != requests[term].present.value_or(candidate.layout)) continue;
      const Candidate* smallest = std::exchange(choice[term], &candidate);
      if (outcome_of(machine, choice).memory.fits()) break;
      choice[term] = smallest;
    }
  }
}

}  // namespace

MeshSize LayoutRequest::finest_mesh() const {
  return std::ranges::max(paths, {}, [](const PathSize& path) { return path.mesh.vertices; }).mesh;
}

// The model needs to be right only within a factor of two or three, since the batches are dealt as
// the groups come free. Its unit is the work of a step on one vertex with one lane.
double LayoutRequest::seconds(Layout layout) const {
  double sum = 0;
  for (const auto& [mesh, steps, stiffness, has_factors] : paths) {
    // A batch of eight takes about so many times as long as one lane (measured in
    // docs/performance.md, under "Lanes"). On a sharp problem a batch waits longer for its slowest
    // lane.
    const double batch_work = stiffness > sharp_stiffness ? 2.5 : 1.8;
    const double lane_work = layout.lanes == 1 ? 1 : batch_work;
    const double piece = mesh.vertices / layout.group_size;
    constexpr double overhead = 50;  // A step on a mesh without vertices would take this.
    double step = lane_work * (piece + overhead);
    // After the first steps a factor gains about threefold where it replaces multigrid, and half of
    // that on one lane.
    if (layout.group_size == 1 && has_factors && stiffness > cholesky_stiffness) {
      const double share_without = std::min(6.0 / steps, 1.0);
      step *= share_without + (1 - share_without) / (layout.lanes == 1 ? 1.5 : 3);
    }
    if (layout.group_size > 1) {
      // The model assumes that an exchange of messages takes `latency`, that a reduction takes
      // log2(ranks) exchanges, and that a piece has the surface of a cube. The factor allows for
      // uneven pieces, weaker preconditioners, and coarse grids that few ranks solve.
      constexpr double latency = 800;
      const double surface = 2 * dim * std::pow(piece, 1 - 1.0 / dim);
      step = 1.5 * (step + lane_work * surface + latency * std::log2(2 * layout.group_size));
    }
    // The iterations grow like the logarithm of the stiffness. The factor is fitted to the levels
    // of examples/multilevel.opts and examples/limit.opts.
    sum += 2e-7 * std::log10(10 + stiffness) * steps * step;
  }
  return sum;
}

RoundLayout choose_layouts(const Machine& machine, std::span<const LayoutRequest> requests) {
  std::vector<Candidates> terms;
  for (const LayoutRequest& request : requests) terms.push_back(candidates_of(machine, request));
  RoundLayout result;
  // The loop also ends if the sizes that are left do not nest.
  for (Choice choice; !(choice = quickest(machine, terms)).empty();) {
    result = outcome_of(machine, choice);
    if (result.memory.fits()) {
      settle_idle_terms(machine, requests, terms, choice);
      return outcome_of(machine, choice);
    }
    if (!drop_largest(terms, choice)) break;
  }
  STVF_ASSERT(result.terms.size() == requests.size());
  return result;
}

}  // namespace stvf
