// Runs a model that is given as text at a few points, with no file.
#include <iostream>
#include <lyapscan/scanner.hpp>

constexpr const char* kLogistic = R"toml(
[model]
kind = "map"
state = ["x"]
equations = { x = "r*x*(1 - x)" }
[parameters]
r = 4
[initial]
x = 0.25
)toml";

int main() {
  try {
    const auto scanner = lyapscan::Scanner::from_text(kLogistic, {.backend = "cpu"});
    const lyapscan::Dataset result = scanner.scan({{"r", {2.5, 3.2, 3.5}}});
    std::cout << "periods";
    for (const double period : result["period"].values) std::cout << ' ' << period;
    std::cout << "; orbit";
    for (const double x : scanner.trajectories({0, 1, 2}).values) std::cout << ' ' << x;
    std::cout << '\n';
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
