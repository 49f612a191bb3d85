#include "linalg/multigrid.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "parallel/petsc.hpp"
#include "base/text.hpp"

namespace stvf {
namespace {

/// The sweeps of one level. Unshared rows are relaxed in order. Shared rows are relaxed together,
/// after them on the way down and before them on the way up, which keeps the cycle symmetric.
template <class Rough>
struct Sweeps {
  const Graph& graph;
  const Rough* matrix;
  Rough* inverse_pivots;

  [[nodiscard]] Rough diagonal(int i) const {
    Rough sum = matrix[graph.edges() + i];
    graph.for_neighbours(i, [&](int, int e) { sum += matrix[e]; });
    return sum;
  }

  /// Cholesky's pivot is the diagonal less the sum of w_ij^2/pivot_j over j < i. It is kept above
  /// `least` times the diagonal, so 1 gives Gauss-Seidel.
  void factor(double least) const {
    if (least == 0) return factor_chain();
    const auto pivot = [&](int i) {
      const Rough plain = diagonal(i);
      if (least == 1) return plain;
      Rough reduced = plain;
      graph.for_lower(i, [&](int j, int e) {
        if (j < graph.unshared) reduced -= matrix[e] * inverse_pivots[j] * matrix[e];
      });
      return max(reduced, Rough(least) * plain);
    };
    for (int i = 0; i < graph.unshared; ++i) inverse_pivots[i] = Rough(1) / pivot(i);
    for (int i = graph.unshared; i < graph.rows; ++i) {
      inverse_pivots[i] = pivot(i);
      graph.for_neighbours(i, [&](int j, int e) {  // half of the l1 term makes Jacobi converge
        if (j >= graph.unshared) {
          inverse_pivots[i] += Rough(0.5) * max(matrix[e], Rough(0) - matrix[e]);
        }
      });
    }
    graph.assemble(inverse_pivots);
    for (int i = graph.unshared; i < graph.rows; ++i) {
      inverse_pivots[i] = Rough(1) / inverse_pivots[i];
    }
  }

  /// Exactly, where each row has one upper neighbour at most. Eliminating a row hands a part of its
  /// row sum on; nothing is subtracted, so no stiffness can round the mass away.
  void factor_chain() const {
    std::copy_n(matrix + graph.edges(), graph.rows, inverse_pivots);
    for (int i = 0; i < graph.rows; ++i) {
      const Rough row_sum = inverse_pivots[i];
      Rough pivot = row_sum;
      graph.for_upper(i, [&](int, int e) { pivot += matrix[e]; });
      inverse_pivots[i] = Rough(1) / pivot;
      graph.for_upper(i, [&](int j, int e) { inverse_pivots[j] += row_sum * (matrix[e] / pivot); });
    }
  }

  /// A forward sweep from x = 0.
  void down(const Rough* b, Rough* x) const {
    for (int i = 0; i < graph.unshared; ++i) {
      Rough sum = b[i];
      graph.for_lower(i, [&](int j, int e) { sum += matrix[e] * x[j]; });
      x[i] = sum * inverse_pivots[i];
    }
    for (int i = graph.unshared; i < graph.rows; ++i) {
      x[i] = b[i];
      graph.for_lower(i, [&](int j, int e) {
        if (j < graph.unshared) x[i] += matrix[e] * x[j];
      });
    }
    graph.assemble(x);
    for (int i = graph.unshared; i < graph.rows; ++i) x[i] *= inverse_pivots[i];
  }

  [[nodiscard]] Rough upper_sum(int i, const Rough* x) const {
    Rough sum = 0;
    graph.for_upper(i, [&](int j, int e) { sum += matrix[e] * x[j]; });
    return sum;
  }

  /// After `down`, the second half of the Cholesky solve.
  void substitute_back(Rough* x) const {
    for (int i = graph.unshared - 1; i >= 0; --i) x[i] += upper_sum(i, x) * inverse_pivots[i];
  }

  /// P^T (b - A x). After `down`, only the upper part is left of an unshared row's residual.
  void restrict_residual(const Rough* b, const Rough* x, const Coarsening& coarse,
                         Rough* coarse_b) const {
    std::fill_n(coarse_b, coarse.graph.rows, Rough(0));
    for (int i = 0; i < graph.rows; ++i) {
      const Rough residual =
          i < graph.unshared ? upper_sum(i, x) : b[i] - graph.row_product(i, matrix, x);
      coarse.for_parents(i, [&](int row, float weight) { coarse_b[row] += residual * weight; });
    }
  }

  /// Adds the coarse correction, and sweeps backward.
  void up(const Rough* b, const Coarsening& coarse, const Rough* coarse_x, Rough* x,
          Rough* scratch) const {
    for (int i = 0; i < graph.rows; ++i) {
      Rough sum = x[i];
      coarse.for_parents(i, [&](int row, float weight) { sum += coarse_x[row] * weight; });
      x[i] = sum;
    }
    for (int i = graph.unshared; i < graph.rows; ++i) {
      scratch[i] = b[i] - graph.row_product(i, matrix, x);
    }
    graph.assemble(scratch);
    for (int i = graph.unshared; i < graph.rows; ++i) x[i] += scratch[i] * inverse_pivots[i];
    for (int i = graph.unshared - 1; i >= 0; --i) {
      Rough sum = b[i];
      graph.for_lower(i, [&](int j, int e) { sum += matrix[e] * x[j]; });
      x[i] = (sum + upper_sum(i, x)) * inverse_pivots[i];
    }
  }
};

}  // namespace

Multigrid::Multigrid(const Space& space, const Simd& simd, const RoughArray& matrix,
                     double stiffness)
    : simd_(simd), finest_matrix_(matrix), unknowns_{space.unknowns()} {
  const auto add_level = [&](const Graph& graph) {
    const std::size_t own_rows = levels_.empty() ? 0 : graph.rows;
    levels_.push_back({graph, simd.rough_array(graph.rows),
                       simd.rough_array(graph.unshared < graph.rows ? graph.rows : 0),
                       simd.rough_array(levels_.empty() ? 0 : graph.slots()),
                       simd.rough_array(own_rows), simd.rough_array(own_rows)});
  };
  add_level(space.graph());

  if (space.dim() == 1 && space.comm().size() == 1) {
    least_pivot_ = 0;  // the factorisation is exact
    return;
  }
  if (stiffness <= cholesky_stiffness) return;
  constexpr std::int64_t few = 12;
  for (Skeleton skeleton = Skeleton::of(space);
       stiffness > cholesky_stiffness / 4 && unknowns_.back() > few;) {
    const Graph& coarse = coarsenings_.emplace_back(levels_.back().graph, skeleton).graph;
    const std::int64_t unknowns = space.comm().sum(std::int64_t{coarse.owned});
    const double ratio = double(unknowns) / double(unknowns_.back());
    if (ratio > 0.8) {  // nothing is connected any more
      coarsenings_.pop_back();
      break;
    }
    add_level(coarse);
    unknowns_.push_back(unknowns);
    stiffness *= std::pow(ratio, 2.0 / space.dim());
  }
}

void Multigrid::update() {
  const Timed timed(Event::multigrid);
  for (std::size_t l = 0; l < levels_.size(); ++l) {
    const bool is_last = l + 1 == levels_.size();
    simd_.run_rough([&]<class Real, class Rough>(Numbers<Real, Rough>) {
      const Sweeps<Rough> sweeps{levels_[l].graph, as<Rough>(matrix(l)),
                                 as<Rough>(levels_[l].inverse_pivots)};
      sweeps.factor(is_last ? least_pivot_ : 1);
      if (!is_last) coarsenings_[l].galerkin(sweeps.matrix, as<Rough>(levels_[l + 1].matrix));
    });
  }
}

void Multigrid::apply(const void* r, void* z) {
  const Timed timed(Event::cycle);
  cycle(0, r, z);
}

void Multigrid::cycle(std::size_t l, const void* b, void* x) {
  Level& level = levels_[l];
  Level* coarse = l + 1 < levels_.size() ? &levels_[l + 1] : nullptr;
  simd_.run_rough([&]<class Real, class Rough>(Numbers<Real, Rough>) {
    const Sweeps<Rough> sweeps{level.graph, as<Rough>(matrix(l)), as<Rough>(level.inverse_pivots)};
    sweeps.down(as<Rough>(b), as<Rough>(x));
    if (coarse == nullptr) return sweeps.substitute_back(as<Rough>(x));
    sweeps.restrict_residual(as<Rough>(b), as<Rough>(x), coarsenings_[l], as<Rough>(coarse->b));
  });
  if (coarse == nullptr) return;
  solve_coarse(l + 1);
  simd_.run_rough([&]<class Real, class Rough>(Numbers<Real, Rough>) {
    const Sweeps<Rough> sweeps{level.graph, as<Rough>(matrix(l)), as<Rough>(level.inverse_pivots)};
    sweeps.up(as<Rough>(b), coarsenings_[l], as<Rough>(coarse->x), as<Rough>(x),
              as<Rough>(level.shared_rows));
  });
}

void Multigrid::solve_coarse(std::size_t l) {
  Level& level = levels_[l];
  cycle(l, level.b.data(), level.x.data());
  if (!is_visited_twice(l)) return;
  level.first_x.resize(level.x.size());
  std::swap(level.first_x, level.x);
  simd_.run_rough([&]<class Real, class Rough>(Numbers<Real, Rough>) {
    const Rough* matrix = as<Rough>(level.matrix);
    const Rough* x = as<Rough>(level.first_x);
    Rough* b = as<Rough>(level.b);
    for (int i = 0; i < level.graph.rows; ++i) b[i] -= level.graph.row_product(i, matrix, x);
  });
  cycle(l, level.b.data(), level.x.data());
  simd_.run_rough([&]<class Real, class Rough>(Numbers<Real, Rough>) {
    const Rough* first = as<Rough>(level.first_x);
    Rough* x = as<Rough>(level.x);
    for (int i = 0; i < level.graph.rows; ++i) x[i] += first[i];
  });
}

// Plateaus beside steep slopes cost a V-cycle more with every level. A W-cycle makes up for that,
// where the level is cheap beside the one above and still large enough to be worth its messages.
// The last level is left out, since Cholesky alone need not converge as an iteration.
bool Multigrid::is_visited_twice(std::size_t l) const {
  constexpr std::int64_t rows_per_rank = 10000;
  return l + 2 < levels_.size() && 3 * unknowns_[l] < unknowns_[l - 1] &&
         unknowns_[l] > rows_per_rank * levels_[l].graph.halo.comm().size();
}

std::string Multigrid::description() const {
  if (levels_.size() == 1) return "diagonal incomplete Cholesky";
  std::vector<std::string> sizes;
  for (const std::int64_t unknowns : unknowns_) sizes.push_back(std::to_string(unknowns));
  return "multigrid on " + join(sizes, ", ") + " unknowns";
}

}  // namespace stvf
