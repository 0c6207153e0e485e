#include <gmock/gmock.h>
#include <rapidcheck.h>

#include "expr/derivative.hpp"
#include "expr/optimise.hpp"
#include "expr/tape.hpp"
#include "study/table_rows.hpp"
#include "tests/support/random_models.hpp"
#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

DataTable table_in(const std::string& text, Strings& warnings) {
  return read_table_rows(text, {"rain.csv", 1}, warnings);
}

std::string refusal_of_table(const std::string& text) {
  try {
    Strings warnings;
    table_in(text, warnings);
  } catch (const InputError& error) {
    return error.what();
  }
  return "";
}

TEST(TableRows, AreReadAsPeopleSaveThem) {
  const DataTable expected = {{0, 1.5, 4}, {-2, 0.25, 1000}};
  for (const char* text : {
           "0,-2\n1.5,0.25\n4,1000",
           "day,rain\n0,-2\n1.5,0.25\n4,1e3\n\n",
           "Station 7, 2020 to 2024,,\n,,\nday,rain,\n0,-2,\n1.5,.25,\n,,\n4,+1000,\n",
           "sep=;\nTag;Regen\n0;-2\n1,5;0,25\n4;1000\n",
           "day,rain\n0,-2\n\"1,5\",\"0,25\"\n4,1000\n",
           "day\train, in mm\n0\t−2\n1,5\t0,25\n4\t1000\n",
           "month,2019\n0,-2\n1.5,0.25\n4,1000\n",
           ",0\n0,-2\n1.5,0.25\n4,1000\n",
           "# day rain\n  0   -2\n1.5 0.25\n# checked\n4 1000\n",
       }) {
    Strings warnings;
    EXPECT_EQ(table_in(text, warnings), expected) << text;
    EXPECT_THAT(warnings, testing::IsEmpty()) << text;
  }
}

TEST(TableRows, WarnOnceOfEachKindOfThingThatIsLeftOut) {
  Strings warnings;
  EXPECT_EQ(table_in("day,rain,sun\n0,1,7\n1,NA,7\n2,,7\n3,4,7\n", warnings),
            (DataTable{{0, 3}, {1, 4}}));
  EXPECT_THAT(warnings,
              testing::ElementsAre(testing::StartsWith("rain.csv:2: the table's argument"),
                                   testing::StartsWith("rain.csv:3: rows without")));
}

TEST(TableRows, LoseAFirstColumnOnlyIfItCountsThem) {
  for (const char* text :
       {"\"\",\"day\",\"rain\"\n\"1\",10,5\n\"2\",11,6\n", "\"t\" \"v\"\n\"1\" 10 5\n\"2\" 11 6\n",
        ",0,1\n0,10,5\n1,11,6\n", ",rain,sun\n10,5,20\n11,6,21\n", "7,\n8,\n9,\n10,5\n11,6\n"}) {
    Strings warnings;
    EXPECT_EQ(table_in(text, warnings), (DataTable{{10, 11}, {5, 6}})) << text;
    EXPECT_EQ(warnings.size(), 1) << text;
  }
}

TEST(TableRows, AreRefusedAtTheLineThatIsUnclear) {
  for (const auto& [text, start] : std::vector<std::pair<std::string, std::string>>{
           {"day,rain\n2020-01-01,3\n2020-01-02,4\n", "rain.csv:2: '2020-01-01' is not a number"},
           {"0,1\n2,1\n1,1\n", "rain.csv:3: 1 follows 2"},
           {"0,1\n1,2\nTotal,3\n", "rain.csv:3: 'Total'"},
           {"day,rain\n0,1,5\n1,2,5\n", "rain.csv:2: this row has 3 fields"},
           {"0,\"1,200\"\n1,900\n", "rain.csv:1: the ','"},
           {"0;1.200\n1;2,5\n", "rain.csv:1: the '.'"},
           {"0;950\n1;1.200\n", "rain.csv:2: the '.'"},
           {"0,1\n#REF!,2\n2,3\n", "rain.csv:2: '#REF!'"},
           {"0,1\n1,inf\n", "rain.csv:2: 'inf'"},
           {"day,rain\n0,1\n", "rain.csv:1: a table needs at least two rows"}}) {
    EXPECT_THAT(refusal_of_table(text), testing::StartsWith(start));
  }
}

// The value and the slope, by a plain search.
std::pair<double, double> interpolated(const DataTable& table, double at) {
  const auto& [x, y] = table;
  if (at < x[0]) return {y[0], 0};
  for (std::size_t k = 1; k < x.size(); ++k) {
    const double slope = (y[k] - y[k - 1]) / (x[k] - x[k - 1]);
    if (at < x[k]) return {y[k - 1] + (at - x[k - 1]) * slope, slope};
  }
  return {y.back(), 0};
}

TEST(DataTables, AreStraightBetweenTheirRowsAndLevelBeyondThem) {
  for_all(300, [] {
    const bool is_even = *rc::gen::arbitrary<bool>();
    DataTable table;
    for (int k = *rc::gen::inRange(2, 40), x = *rc::gen::inRange(-50, 50); k > 0; --k) {
      table.arguments.push_back(0.1 * (x += is_even ? 3 : *rc::gen::inRange(1, 30)));
      table.values.push_back(*rc::gen::inRange(-1000, 1000) / 7.0);
    }
    Strings warnings;
    RC_ASSERT(table_in(table.rows(), warnings) == table);
    Graph written, graph;
    const NodeId formula = table.at({written, written.leaf(Op::kState)}).id();
    const NodeId value = optimise(written, std::array{formula}, graph)[0],
                 x = graph.leaf(Op::kState);
    Tape tape(graph, std::array{value, differentiate(graph, std::array{value}, x)[0]});
    tape.set_parameters(nullptr);
    const double at = table.arguments[0] - 1.013 + 0.05 * *rc::gen::inRange(0, 400);
    tape.run(&at);
    RC_ASSERT(std::abs(tape[0] - interpolated(table, at).first) < 1e-9);
    RC_ASSERT(std::abs(tape[1] - interpolated(table, at).second) < 1e-9);
  });
}

}  // namespace
}  // namespace lyapscan::test
