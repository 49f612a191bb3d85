#include "data/expression.hpp"

#include <fmt/format.h>
#include <muParser.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <optional>
#include <set>
#include <string_view>

#include "base/error.hpp"
#include "base/text.hpp"
#include "data/expression_syntax.hpp"
#include "formats/raster.hpp"

namespace stvf {
namespace {

std::string name_of_random_variable(int variable) {
  return fmt::format("{}{}", Expression::is_normal(variable) ? 'n' : 'u', variable % 4 + 1);
}

void define_usual_names(mu::Parser& parser) {
  for (const char* name : {"pi", "Pi", "PI", "M_PI"}) parser.DefineConst(name, std::numbers::pi);
  for (const char* name : {"e", "E"}) parser.DefineConst(name, std::numbers::e);
  using One = double (*)(double);
  using Two = double (*)(double, double);
  const std::map<std::string, One> of_one{
      {"floor", std::floor}, {"ceil", std::ceil},   {"trunc", std::trunc}, {"erf", std::erf},
      {"erfc", std::erfc},   {"fabs", std::fabs},   {"cbrt", std::cbrt},   {"arcsin", std::asin},
      {"arccos", std::acos}, {"arctan", std::atan}, {"log1p", std::log1p}, {"expm1", std::expm1}};
  const std::map<std::string, Two> of_two{
      {"pow", std::pow},
      {"power", std::pow},
      {"hypot", std::hypot},
      {"arctan2", std::atan2},
      {"fmod", std::fmod},
      {"minimum", [](double a, double b) { return std::isnan(b) ? b : std::min(a, b); }},
      {"maximum", [](double a, double b) { return std::isnan(b) ? b : std::max(a, b); }},
      {"mod", [](double a, double b) { return a - b * std::floor(a / b); }}};
  for (const auto& [name, function] : of_one) parser.DefineFun(name, function);
  for (const auto& [name, function] : of_two) parser.DefineFun(name, function);
  for (const char* name : {"if", "where", "ifelse"}) {
    parser.DefineFun(
        name, +[](double condition, double a, double b) { return condition != 0 ? a : b; });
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
  const std::string standard = concerning(state.text, [&] { return standard_expression(text); });
  try {
    define_usual_names(state.parser);
    for (int axis = 0; axis < 3; ++axis) state.parser.DefineVar({"xyz"[axis]}, &state.point[axis]);
    for (int v = 0; v < random_variables; ++v) {
      state.parser.DefineVar(name_of_random_variable(v), &state.random[v]);
    }
    const std::optional<double> number = parse_real(text);
    state.parser.SetExpr(number ? fmt::format("{}", *number) : standard);
    state.parser.Eval();
    for (const auto& variable : state.parser.GetUsedVar()) state.used.insert(variable.first);
  } catch (const mu::ParserError& error) {
    std::vector<std::string> names{"x", "y", "z", "pi"};
    for (const auto& function : state.parser.GetFunDef()) names.push_back(function.first);
    const std::string hint = hint_for(standard, error.GetToken(), names);
    refuse("{} is not an expression in x, y, z and pi: {}{}", state.text,
           excerpt(error.GetMsg(), 200), hint.empty() ? "" : "; " + hint);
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
