#include "linalg/gathered_solver.hpp"

#include <mpi.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <numeric>
#include <tuple>
#include <utility>

#include "parallel/numbering.hpp"

namespace stvf {
namespace {

/// A row is named by its owner's rank and its number there.
using Name = std::int64_t;

struct Holding {
  Name name;
  std::int64_t host;                                 // another one that will hold the row
  auto operator<=>(const Holding&) const = default;  // NOLINT(modernize-use-nullptr)
};

/// A rank's part of the matrix, or those of all guests side by side.
struct Piece {
  std::vector<Name> names;
  std::vector<Holding> elsewhere;
  std::vector<int> start{0}, earlier;
  SolverArray weights, row_sums;

  static auto members(auto& self) {
    return std::tie(self.names, self.elsewhere, self.start, self.earlier, self.weights,
                    self.row_sums);
  }

  void append(const Piece& other) {
    const auto extend = [](auto& list, const auto& more) {
      list.insert(list.end(), more.begin(), more.end());
    };
    for (std::size_t i = 1; i < other.start.size(); ++i) {
      start.push_back(int(earlier.size()) + other.start[i]);
    }
    for (const int row : other.earlier) earlier.push_back(int(names.size()) + row);
    extend(names, other.names);
    extend(elsewhere, other.elsewhere);
    extend(weights, other.weights);
    extend(row_sums, other.row_sums);
  }
};

Piece values_of(const Matrix& matrix) {
  const auto sums =
      matrix.values.begin() + std::ptrdiff_t(matrix.simd.solver_bytes(matrix.sparsity.edges()));
  return {
      .weights = {matrix.values.begin(), sums},
      .row_sums = {sums, sums + std::ptrdiff_t(matrix.simd.solver_bytes(matrix.sparsity.rows))}};
}

Piece piece_of(const Matrix& matrix) {
  const Sparsity& sparsity = matrix.sparsity;
  const int rank = matrix.comm().rank();
  Piece piece = values_of(matrix);
  piece.names.resize(sparsity.rows);
  piece.start = sparsity.start;
  piece.earlier = sparsity.earlier;
  std::iota(piece.names.begin(), piece.names.end(), Name{rank} << 32);
  sparsity.spread(piece.names.data(), 1);
  sparsity.halo.for_others([&](int other, const std::vector<int>& entries) {
    const int host = other / GatheredSolver::ranks_per_host;
    if (host == rank / GatheredSolver::ranks_per_host) return;
    for (const int i : entries) piece.elsewhere.push_back({piece.names[i], host});
  });
  return piece;
}

/// Merges the copies of each row. Every holder knows all others, so the hosts need no message to
/// agree.
void merge_copies(Piece all, const Simd& simd, const Comm& hosts, Sparsity& joined,
                  Aggregates& merged) {
  sort_unique(all.elsewhere);
  std::vector<Name> names = all.names;
  sort_unique(names);
  std::map<int, std::vector<int>> shared_with;
  for (const auto& [name, host] : all.elsewhere) {
    shared_with[int(host)].push_back(place_of(name, names));
  }
  const Halo halo(hosts, std::move(shared_with));

  const int rows = int(names.size());
  const std::vector<int> place = halo.places_by_role(rows);
  std::vector<int> row_of;
  row_of.reserve(all.names.size());
  for (const Name name : all.names) row_of.push_back(place[place_of(name, names)]);
  joined = Sparsity(int(all.names.size()), Halo());
  joined.start = std::move(all.start);
  joined.earlier = std::move(all.earlier);
  merged.merge({joined, all.weights, simd}, std::move(row_of), rows, halo.renumbered(place, rows));
}

}  // namespace

GatheredSolver::GatheredSolver(const Matrix& matrix, Factory solver_for)
    : matrix_(matrix),
      solver_for_(std::move(solver_for)),
      guests_(matrix.comm().split(matrix.comm().rank() / ranks_per_host)),
      hosts_(matrix.comm().split(guests_.is_root() ? 0 : 1)),
      merged_(matrix.simd) {}

void GatheredSolver::update(const Update& update) {
  const bool keeps_pattern = std::exchange(has_pattern_, true) && update.is_slight;
  Piece all = keeps_pattern ? values_of(matrix_) : piece_of(matrix_);
  if (!guests_.is_root()) return guests_.send(0, all);
  offsets_ = {0};
  bytes_ = {int(all.row_sums.size())};
  for (int guest = 1; guest < guests_.size(); ++guest) {
    Piece piece;
    guests_.receive(guest, piece);
    offsets_.push_back(int(all.row_sums.size()));
    bytes_.push_back(int(piece.row_sums.size()));
    all.append(piece);
  }
  joined_.resize(all.row_sums.size());
  all.weights.insert(all.weights.end(), all.row_sums.begin(), all.row_sums.end());
  if (keeps_pattern) {
    merged_.add_weights({pattern_, all.weights, matrix_.simd});
  } else {
    merge_copies(std::move(all), matrix_.simd, hosts_, pattern_, merged_);
  }
  if (!solver_) solver_ = solver_for_(merged_.coarse_matrix());
  solver_->update(update);
  merged_.coarse_matrix().fit(b_);
  merged_.coarse_matrix().fit(x_);
}

void GatheredSolver::apply(const Additive<SolverArray>& b, Consistent<SolverArray>& x) {
  const int bytes = int(matrix_.simd.solver_bytes(matrix_.sparsity.rows));
  traffic().messages += guests_.is_root() ? guests_.size() - 1 : 1;
  MPI_Gatherv(b.data(), bytes, MPI_BYTE, joined_.data(), bytes_.data(), offsets_.data(), MPI_BYTE,
              0, guests_.get());
  if (guests_.is_root()) {
    merged_.sum(joined_, b_);
    solver_->apply(b_, x_);
    std::fill(joined_.begin(), joined_.end(), std::byte{});
    merged_.add_to_rows(x_, joined_);
  }
  MPI_Scatterv(joined_.data(), bytes_.data(), offsets_.data(), MPI_BYTE, x.data(), bytes, MPI_BYTE,
               0, guests_.get());
}

}  // namespace stvf
