#include <cmath>
#include <random>
#include <string>
#include <utility>
#include <vector>

#include "base/text.hpp"
#include "config/option_syntax.hpp"
#include "fixtures.hpp"
#include "formats/images/codecs.hpp"
#include "formats/increment_table.hpp"

namespace stvf::test {
namespace {

std::string random_text(std::mt19937& engine, const std::vector<std::string>& pieces, int longest) {
  std::string text;
  for (auto left = engine() % longest; left > 0; --left) text += pieces[engine() % pieces.size()];
  return text;
}

TEST(Numbers, AreReadAsPeopleTypeThem) {
  EXPECT_EQ(parse_real("1d-3"), 1e-3);
  EXPECT_EQ(parse_real("+.5"), 0.5);
  EXPECT_EQ(parse_real("\u22122"), -2);
  EXPECT_EQ(parse_integer("1e3"), 1000);
  EXPECT_EQ(parse_integer("9007199254740993"), 9007199254740993);
  for (const char* bad : {"", "nan", "inf", "1e999", "2,5", "1 2", "0x10", "1e"}) {
    EXPECT_FALSE(parse_real(bad)) << bad;
  }
  for (const char* bad : {"1.5", "1.000", "99999999999999999999"}) {
    EXPECT_FALSE(parse_integer(bad)) << bad;
  }
}

TEST(OptionFiles, GiveBackAnyQuotedValue) {
  std::mt19937 engine(1);
  const std::vector<std::string> pieces{"a", " ", "#",       "\"", "'", "-", "=",
                                        ",", "é", "mc_seed", "\\", "”", "«"};
  for (int trial = 0; trial < 5000; ++trial) {
    const std::string value = "x" + random_text(engine, pieces, 8);
    const auto read = parse_option_text("-output_dir " + quote_value(value) + " # comment", "test");
    ASSERT_EQ(read.size(), 1) << value;
    ASSERT_EQ(read[0].value, value);
  }
}

TEST(OptionFiles, AreReadOrRefusedWhateverTheyHold) {
  std::mt19937 engine(2);
  const std::vector<std::string> pieces{"-mc_seed", "-dry_run", "-output_dir", "-x", "--",  "-",
                                        " ",        " ",        "\n",          "=",  ",",   "#",
                                        "\"",       "'",        "“",           "1",  "\xC3"};
  int accepted = 0;
  for (int trial = 0; trial < 20000; ++trial) {
    const std::string text = random_text(engine, pieces, 10);
    const std::string refusal =
        refusal_of([&] { static_cast<void>(parse_option_text(text, "test")); });
    ASSERT_TRUE(refusal.empty() || refusal.starts_with("test, line ")) << refusal;
    accepted += refusal.empty() ? 1 : 0;
  }
  EXPECT_GT(accepted, 2000);
}

TEST(IncrementTables, ComeInManyDialects) {
  const std::vector expected{0.5, -1.0, 0.025, 2.0};
  for (const char* text :
       {"0.5,-1\n0.025,2", "0,5;-1\n0,025;2\n", "0.5 -1\n\n  2.5e-2\t2\n", "0,5\t-1\n0,025\t2",
        "dW1,dW2\n0.5, -1\n,\n0.025, 2,\n", "# note\n0,1\n0.5,-1 # first\n0.025,2",
        "\"0,5\",\"-1\"\n\"0,025\",\"2\"", "sep=;\nstep 1;step 2\n0.5;-1\n0.025;2"}) {
    EXPECT_EQ(parse_increment_table(text, 2, 2), expected) << text;
  }
  EXPECT_EQ(parse_increment_table("0,5\n-1\n", 1, 2), (std::vector{0.5, -1.0}));
  EXPECT_EQ(parse_increment_table("0,5 -1\n2 3\n", 2, 2), (std::vector{0.5, -1.0, 2.0, 3.0}));
}

TEST(IncrementTables, AreRefusedWithTheExpectedShape) {
  for (const char* text :
       {"", "1.5,2", "1.5,2\n3", "1.5,2,3\n4,5,6", "nan,nan\n1,2\n3,4", "1.5,x\n1,2\n3,4",
        "1.5,,2\n3,4", "0.1x,0.2x\n1,2\n3,4", "0,1\n0.5,2", "#N/A,1\n1,2\n3,4"}) {
    const std::string refusal =
        refusal_of([&] { static_cast<void>(parse_increment_table(text, 2, 2)); });
    EXPECT_NE(refusal.find("expected 2 rows"), std::string::npos) << text;
  }
}

TEST(IncrementTables, AreRefusedWithShuffledColumns) {
  const std::string refusal =
      refusal_of([] { static_cast<void>(parse_increment_table("dW10,dW2\n1,2", 2, 1)); });
  EXPECT_NE(refusal.find("'dW2' is out of order"), std::string::npos);
}

TEST(IncrementTables, HaveWholeFiniteRowsOrAreRefused) {
  std::mt19937 engine(3);
  const std::vector<std::string> pieces{"1", "0.5", "-",  "e",  ",",  ",", ";",
                                        " ", "\t",  "\n", "\n", "\"", "#", "w"};
  int accepted = 0;
  for (int trial = 0; trial < 20000; ++trial) {
    const std::string text = random_text(engine, pieces, 12);
    static_cast<void>(refusal_of([&] {
      const std::vector<double> table = parse_increment_table(text, 2, 1);
      EXPECT_TRUE(!table.empty() && table.size() % 2 == 0 && std::isfinite(table[0])) << text;
      ++accepted;
    }));
  }
  EXPECT_GT(accepted, 50);
}

TEST(Pgm, HasItsSizeOrIsRefused) {
  std::mt19937 engine(4);
  const std::vector<std::string> pieces{"1 ", "2 ",   "2 ",   "255\n",        "65535 ",
                                        "0 ", "#c\n", "\xFF", "99999999999 ", "-"};
  int accepted = 0;
  for (int trial = 0; trial < 5000; ++trial) {
    const std::string text = (trial % 2 == 0 ? "P2 " : "P5 ") + random_text(engine, pieces, 8);
    static_cast<void>(refusal_of([&] {
      const Image image = decode_pgm(text);
      EXPECT_EQ(image.planes[0].size(), image.pixels()) << text;
      ++accepted;
    }));
  }
  EXPECT_GT(accepted, 10);
}

TEST(Expressions, MayBeTypedAsInOtherLanguages) {
  const Point at{2, 3, 0.5};
  for (const char* eight : {"pow(x,3)", "8*sin (pi*z)", "if(x<y,8,sqrt(-1))", "floor(8.9)",
                            "8+erf(0)", "8*log(e)", "8*np.cos(2*Pi)", "x[0]**x[1]", "x.^3", "16./x",
                            "8*((x<y)&(y<4))", "8*((x>y)|(y~=4))", "mod(-1,9)", "8e0", "2*x²"}) {
    EXPECT_NEAR(Expression(eight)(at), 8, 1e-14) << eight;
  }
  for (const auto& [bad, hint] : {std::pair("2x", "write *"),
                                  {"x%2", "mod(a,b)"},
                                  {"|x|", "abs(a)"},
                                  {"Sin[x]", "round brackets"},
                                  {"1 if x<1 else 0", "if(condition"},
                                  {"sqr(x)", "name is sqrt"},
                                  {"r<1", "sqrt(x^2+y^2)"},
                                  {"x[3]", "coordinates"}}) {
    const std::string message = refusal_of([text = bad] { static_cast<void>(Expression(text)); });
    EXPECT_NE(message.find(hint), std::string::npos) << message;
  }
}

TEST(Expressions, MeanWhatTheySeemTo) {
  const Point at{2, 3, 0.5};
  EXPECT_EQ(Expression("-x^2")(at), -4);
  EXPECT_EQ(Expression("x**y")(at), 8);
  EXPECT_EQ(Expression("(x<y)*(z>=0.5) + max(x,y)")(at), 4);
  EXPECT_EQ(Expression("x<y && y<4 ? 7 : 0")(at), 7);
  EXPECT_DOUBLE_EQ(Expression("log(exp(x))*sin(pi*z)")(at), 2);
  for (const char* bad : {"0<x<1", "x=1", "2,5", "sqrt(-x)", "1/(x-2)", "t", "sin(x", "2x"}) {
    EXPECT_NE(refusal_of([&] { static_cast<void>(Expression(bad)(at)); }), "") << bad;
  }
}

}  // namespace
}  // namespace stvf::test
