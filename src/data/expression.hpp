// A formula in x, y, z and pi, evaluated by muParser.
#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "base/geometry.hpp"

namespace stvf {

class Expression {
 public:
  static constexpr std::size_t max_length = 4000;  // muParser's own limit is not much higher
  /// u1..u4 are uniform on (0,1), and n1..n4 standard normal.
  static constexpr int random_variables = 8;
  static constexpr bool is_normal(int variable) { return variable >= 4; }

  /// Refuses what does not parse, and what muParser would take in an unexpected sense.
  explicit Expression(const std::string& text);
  Expression(Expression&&) noexcept;
  Expression& operator=(Expression&&) noexcept;
  ~Expression();

  [[nodiscard]] bool uses(const std::string& variable) const;
  [[nodiscard]] bool depends_on_position() const { return uses("x") || uses("y") || uses("z"); }
  [[nodiscard]] std::vector<int> random_variables_used() const;

  void set_random_variable(int variable, double value) const;
  /// Refuses a value that is not finite.
  double operator()(const Point& point) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace stvf
