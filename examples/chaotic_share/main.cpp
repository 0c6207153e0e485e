// Scans a study and prints how much of it is chaotic: chaotic_share STUDY OUTPUT.h5 [AXIS...]
#include <algorithm>
#include <iostream>
#include <lyapscan/lyapscan.hpp>

int main(int argc, char** argv) {
  if (argc < 3) return 2;
  try {
    const lyapscan::Result result =
        lyapscan::scan(argv[1], argv[2], {.axes = {argv + 3, argv + argc}});
    const auto names = result.meanings("regime");
    const auto regimes = result.read("regime");
    const auto chaotic = std::count_if(regimes.begin(), regimes.end(), [&](double code) {
      return names[static_cast<std::size_t>(code)].ends_with("chaotic");
    });
    std::cout << chaotic << " of " << regimes.size() << " cells are chaotic\n";
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
