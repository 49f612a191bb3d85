#include "data/expression.hpp"

#include <fmt/format.h>
#include <muParser.h>

#include <cmath>
#include <numbers>
#include <optional>
#include <set>
#include <string_view>

#include "base/error.hpp"
#include "base/text.hpp"
#include "formats/raster.hpp"

namespace stvf {
namespace {

std::string name_of_random_variable(int variable) {
  return fmt::format("{}{}", Expression::is_normal(variable) ? 'n' : 'u', variable % 4 + 1);
}

/// muParser reads x=1 as an assignment, 0<x<1 as (0<x)<1, and 2,5 as a list whose value is 5.
void refuse_misleading_syntax(std::string text) {
  for (const char* comparison : {"<=", ">=", "==", "!="}) text = replace_all(text, comparison, "<");
  if (text.find('=') != std::string::npos) refuse("write == to compare");
  if (text.find("rnd") != std::string::npos || text.find("rand") != std::string::npos) {
    refuse("for random numbers use u1..u4 and n1..n4 in x0");
  }
  if (text.find("and") != std::string::npos || text.find(" or ") != std::string::npos) {
    refuse("write && for and, and || for or");
  }
  std::vector<int> comparisons{0};  // in the current term, at each depth of brackets
  for (const char c : text) {
    if (c == '(') comparisons.push_back(0);
    if (c == ')' && comparisons.size() > 1) comparisons.pop_back();
    if (c == ',' && comparisons.size() == 1) refuse("write decimals with a point, not a comma");
    if (std::string_view("&|?:,").find(c) != std::string_view::npos) comparisons.back() = 0;
    if ((c == '<' || c == '>') && ++comparisons.back() > 1) {
      refuse("comparisons cannot be chained; write (a<x)*(x<b)");
    }
  }
}

}  // namespace

struct Expression::State {
  mu::Parser parser;
  std::string text;
  Point point{};
  std::array<double, random_variables> random{};
  std::set<std::string> used;
};

Expression::Expression(const std::string& text) : state_(std::make_unique<State>()) {
  if (text.size() > max_length) {
    refuse("the expression has {} characters, above the limit of {}", text.size(), max_length);
  }
  State& state = *state_;
  state.text = excerpt(text);
  concerning(state.text, [&] { refuse_misleading_syntax(text); });
  try {
    state.parser.DefineConst("pi", std::numbers::pi);
    for (int axis = 0; axis < 3; ++axis) state.parser.DefineVar({"xyz"[axis]}, &state.point[axis]);
    for (int v = 0; v < random_variables; ++v) {
      state.parser.DefineVar(name_of_random_variable(v), &state.random[v]);
    }
    const std::optional<double> number = parse_real(text);
    state.parser.SetExpr(number ? fmt::format("{}", *number) : replace_all(text, "**", "^"));
    state.parser.Eval();
    for (const auto& variable : state.parser.GetUsedVar()) state.used.insert(variable.first);
  } catch (const mu::ParserError& error) {
    refuse("{} is not an expression in x, y, z and pi: {}", state.text,
           excerpt(error.GetMsg(), 200));
  }
}

Expression::Expression(Expression&&) noexcept = default;
Expression& Expression::operator=(Expression&&) noexcept = default;
Expression::~Expression() = default;

bool Expression::uses(const std::string& variable) const { return state_->used.contains(variable); }

std::vector<int> Expression::random_variables_used() const {
  std::vector<int> used;
  for (int v = 0; v < random_variables; ++v) {
    if (uses(name_of_random_variable(v))) used.push_back(v);
  }
  return used;
}

void Expression::set_random_variable(int variable, double value) const {
  state_->random.at(variable) = value;
}

double Expression::operator()(const Point& point) const {
  state_->point = point;
  const double value = state_->parser.Eval();
  if (!(std::abs(value) <= largest_datum)) {
    refuse("{} is {} at ({:.6g}, {:.6g}, {:.6g}); data must be finite, and at most {:g}",
           state_->text, std::isnan(value) ? "NaN" : fmt::format("{:g}", value), point[0], point[1],
           point[2], largest_datum);
  }
  return value;
}

}  // namespace stvf
