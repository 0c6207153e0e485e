#include "scan/attractor_labels.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <map>
#include <numeric>
#include <set>

#include "base/interrupt.hpp"
#include "base/waiting.hpp"
#include "scan/fields.hpp"
#include "scan/grid.hpp"

namespace lyapscan {
namespace {

// A slot is one place in one cell's list of attractors. Its number is cell * listed + place.
using Slot = std::uint32_t;

struct Link {
  float order;  // the grid steps between the two cells, plus how unlike the attractors are
  Slot from, to;
  bool is_same_kind;  // whether both have the same regime and period

  auto operator<=>(const Link&) const = default;
};

// Sets of slots that have one attractor, as a union-find structure.
class SlotSets {
 public:
  SlotSets(std::size_t slots, int listed)
      : listed_(listed), parents_(slots), next_(slots), sizes_(slots, 1) {
    std::iota(parents_.begin(), parents_.end(), 0);
    std::iota(next_.begin(), next_.end(), 0);
  }

  Slot root_of(Slot slot) {
    while (parents_[slot] != slot) slot = parents_[slot] = parents_[parents_[slot]];
    return slot;
  }
  [[nodiscard]] Slot size_of(Slot root) const { return sizes_[root]; }

  void join_unless_coexisting(Slot a, Slot b) {
    a = root_of(a);
    b = root_of(b);
    if (sizes_[a] > sizes_[b]) std::swap(a, b);
    if (a == b || refused_.contains({a, b})) return;
    if (coexist(a, b)) {
      refused_.insert({a, b});
      return;
    }
    parents_[a] = b;
    sizes_[b] += sizes_[a];
    std::swap(next_[a], next_[b]);
  }

 private:
  bool coexist(Slot smaller, Slot larger) {
    for (Slot member = next_[smaller];; member = next_[member]) {
      const Slot first = member / listed_ * listed_;
      for (Slot other = first; other < first + listed_; ++other) {
        if (root_of(other) == larger) return true;
      }
      if (member == smaller) return false;
    }
  }

  Slot listed_;
  std::vector<Slot> parents_;
  std::vector<Slot> next_;  // links the members of each set in a ring
  std::vector<Slot> sizes_;
  std::set<std::pair<Slot, Slot>> refused_;
};

class Labeller {
 public:
  Labeller(const Study& study, const ReadShares& read)
      : rows_(study),
        read_(read),
        shape_(Grid(study).shape()),
        cells_(Grid(study).size()),
        periods_(study.model.period_values(study.inputs)),
        usual_sizes_(rows_.n),
        filled_(cells_ * rows_.listed) {}

  std::vector<int> run() {
    measure_sizes();
    std::vector<Link> links = find_links();
    std::sort(links.begin(), links.end());
    SlotSets sets(filled_.size(), rows_.listed);
    for (const Link& link : links) {
      if (link.is_same_kind) sets.join_unless_coexisting(link.from, link.to);
    }
    join_across_bifurcations(links, sets);

    std::vector<Slot> roots;
    for (Slot slot = 0; slot < filled_.size(); ++slot) {
      if (filled_[slot] && sets.root_of(slot) == slot) roots.push_back(slot);
    }
    std::ranges::stable_sort(roots, std::greater(), [&](Slot root) { return sets.size_of(root); });
    std::vector<int> labels(filled_.size());
    for (int k = 0; k < std::ssize(roots); ++k) labels[roots[k]] = k + 1;
    for (Slot slot = 0; slot < filled_.size(); ++slot) labels[slot] = labels[sets.root_of(slot)];
    return labels;
  }

 private:
  using Column = std::vector<double>;

  // An attractor may split into several at a bifurcation. Its label goes to the one with which it
  // has the longest border.
  static void join_across_bifurcations(const std::vector<Link>& links, SlotSets& sets) {
    std::map<std::pair<Slot, Slot>, double> lengths;
    for (const Link& link : links) {
      const Slot a = sets.root_of(link.from), b = sets.root_of(link.to);
      if (a != b) lengths[std::minmax(a, b)] += 1 / link.order;
    }
    std::vector<std::pair<std::pair<Slot, Slot>, double>> borders(lengths.begin(), lengths.end());
    std::ranges::stable_sort(borders, std::greater(),
                             [](const auto& border) { return border.second; });
    for (const auto& [sides, length] : borders)
      sets.join_unless_coexisting(sides.first, sides.second);
  }

  [[nodiscard]] bool have_same_kind(const Column& a, int in_a, const Column& b, int in_b) const {
    return a[rows_.regime + in_a] == b[rows_.regime + in_b] &&
           a[rows_.period + in_a] == b[rows_.period + in_b];
  }

  void for_each_cell(const std::function<void(std::size_t, Column)>& visit) const {
    const Tiling tiling(shape_, (std::size_t{1} << 20) / rows_.end);
    for (std::size_t index = 0; index < tiling.size(); ++index) {
      stop_if_asked();
      const Tile tile = tiling[index];
      const Table shares = read_(tile);
      for (std::size_t k = 0; k < tile.count; ++k) visit(tile.first + k, shares.column(k));
    }
  }

  [[nodiscard]] double size_of(const Column& cell, int place, int i) const {
    return std::abs(cell[rows_.mean + place * rows_.n + i]) +
           cell[rows_.range + place * rows_.n + i];
  }

  void measure_sizes() {
    double count = 0;
    for_each_cell([&](std::size_t cell, const Column& shares) {
      for (int place = 0; place < rows_.listed && shares[rows_.regime + place] > 0; ++place) {
        filled_[cell * rows_.listed + place] = true;
        for (int i = 0; i < rows_.n; ++i) usual_sizes_[i] += size_of(shares, place, i);
        ++count;
      }
    });
    for (double& size : usual_sizes_) size /= count;
  }

  // The largest difference in any variable's mean or phase, relative to that variable's size. A
  // part of its usual size is added, so that an attractor keeps its label while a species dwindles.
  [[nodiscard]] double distance(const Column& a, int in_a, const Column& b, int in_b) const {
    constexpr double kOfUsual = 0.25;
    double largest = 0;
    for (int i = 0; i < rows_.n; ++i) {
      const double size = std::max(size_of(a, in_a, i), size_of(b, in_b, i)) +
                          kOfUsual * usual_sizes_[i] + periods_[i];
      for (const int row : {rows_.mean, rows_.phase}) {
        const double gap = a[row + in_a * rows_.n + i] - b[row + in_b * rows_.n + i];
        if (gap != 0)
          largest = std::max(
              largest, std::abs(periods_[i] > 0 ? std::remainder(gap, periods_[i]) : gap) / size);
      }
    }
    return largest;
  }

  // Links each attractor to the most alike one in the nearest earlier cell along each axis that has
  // any. The starts can miss a small basin, so that cell may be a few steps away.
  [[nodiscard]] std::vector<Link> find_links() const {
    constexpr std::size_t kReach = 4;
    constexpr double kAlike =
        0.25;  // in-phase and out-of-phase cycles differ by twice this or more
    std::vector<Link> links;
    std::deque<Column> recent;  // the latest cell comes first
    for_each_cell([&](std::size_t cell, Column shares) {
      recent.push_front(std::move(shares));
      if (recent.size() > kReach * (cells_ / shape_.back()) + 1) recent.pop_back();
      for (int place = 0; place < rows_.listed && filled_[cell * rows_.listed + place]; ++place) {
        std::size_t stride = 1;
        for (const std::size_t points : shape_) {
          for (std::size_t steps = 1; steps <= std::min(kReach, cell / stride % points); ++steps) {
            const std::size_t back = steps * stride, first = (cell - back) * rows_.listed;
            std::optional<Link> best;
            for (int other = 0; other < rows_.listed && filled_[first + other]; ++other) {
              const double apart = distance(recent[0], place, recent[back], other);
              // A link across a gap comes after every link between neighbours.
              const Link link = {static_cast<float>(apart + static_cast<double>(steps)),
                                 static_cast<Slot>(first + other),
                                 static_cast<Slot>(cell * rows_.listed + place),
                                 have_same_kind(recent[0], place, recent[back], other)};
              if (apart < kAlike && (!best || link < *best)) best = link;
            }
            if (!best) continue;
            links.push_back(*best);
            // A poor match may be another attractor, so the search then goes on farther back.
            if (best->order - static_cast<double>(steps) < kAlike / 10) break;
          }
          stride *= points;
        }
      }
    });
    return links;
  }

  ShareRows rows_;
  const ReadShares& read_;
  std::vector<std::size_t> shape_;
  std::size_t cells_;
  std::vector<double> periods_, usual_sizes_;
  std::vector<bool> filled_;  // by slot
};

}  // namespace

std::vector<int> label_attractors(const Study& study, const ReadShares& read) {
  const Waiting waiting("labelling the attractors");
  return Labeller(study, read).run();
}

Field label_field(int row) {
  return {"basin_label",
          "number of the attractor across the grid, 0 for none",
          row,
          {"coexisting"},
          Storage::kInteger};
}

void add_attractor_labels(ResultWriter& result, const Study& study, const Schema& schema) {
  constexpr double kMostCells = 5e7;  // the labels then need some gigabytes
  const Grid grid(study);
  const std::array labelled = {label_field(0)};
  // A study that is older than these datasets may have an axis with the name of one.
  std::vector<Field> fields = schema.fields;
  std::erase_if(fields, [](const Field& field) { return !index_of(field.leading, "coexisting"); });
  if (study.layout != Layout::kGrid || static_cast<double>(grid.size()) > kMostCells ||
      std::ranges::count(fields, "basin_phase", &Field::name) == 0 || result.has(labelled[0].name))
    return;
  const ShareRows rows(study);
  for (Field& field : fields) field.row -= result_rows(study);
  const std::vector<int> labels = label_attractors(
      study, [&](const Tile& tile) { return result.read(fields, tile, rows.end); });
  result.add(labelled[0]);
  const Tiling tiling(grid.shape(), (std::size_t{1} << 20) / rows.listed);
  for (std::size_t index = 0; index < tiling.size(); ++index) {
    const Tile tile = tiling[index];
    Table table(rows.listed, tile.count);
    for (std::size_t k = 0; k < tile.count; ++k) {
      for (int place = 0; place < rows.listed; ++place)
        table(place, k) = labels[(tile.first + k) * rows.listed + place];
    }
    result.write(labelled, tile, table);
  }
}

}  // namespace lyapscan
