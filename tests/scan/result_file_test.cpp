#include "io/result_file.hpp"

#include "tests/support/random_models.hpp"

namespace lyapscan::test {
namespace {

// Whole chunks are encoded by lyapscan, and the tiles at an edge by HDF5. The library checks each
// checksum when it reads them back.
TEST(ResultFile, ReadsBackTilesOfEveryTypeAndSize) {
  for_all(40, [] {
    const auto width = static_cast<std::size_t>(any_between(1, 40));
    const auto height = static_cast<std::size_t>(any_between(1, 9));
    const Schema schema = {{Dimension::counting("x", width), Dimension::counting("y", height)},
                           {Dimension::counting("pair", 2)},
                           {{"real", "", 0, {"pair"}},
                            {"byte", "", 2, {}, Storage::kByte},
                            {"integer", "", 3, {}, Storage::kInteger},
                            {"count", "", 4, {}, Storage::kCount}},
                           5};
    const Tiling tiling({width, height}, static_cast<std::size_t>(any_between(1, 200)));
    // Bytes that are all 0 or all 255 are the two forms of zero in Fletcher's sums.
    const double whole = *rc::gen::element(0.0, -1.0, 100.0);
    const double spread = *rc::gen::element(0.0, 1.0);
    Table all(schema.rows, width * height);
    for (std::size_t cell = 0; cell < all.columns(); ++cell) {
      const double own = whole + spread * static_cast<double>(cell % 23);
      all.set_column(cell, std::array{own / 7, own * 1e300, own, own * 1e6, own * 1e15});
    }

    const TemporaryFolder folder;
    auto file = ResultFile::create(folder / "a.h5", "a.h5", schema, tiling);
    for (std::size_t k = 0; k < tiling.size(); ++k)
      file.write(schema.fields, tiling[k], all.slice(tiling[k].first, tiling[k].count));
    file.verify();
    const Tile everything = Tiling({width, height}, all.columns())[0];
    RC_ASSERT(same_bits(file.read(schema.fields, everything, schema.rows), all));
  });
}

}  // namespace
}  // namespace lyapscan::test
