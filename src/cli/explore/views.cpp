// The requests for what the page shows: a model, its plane, a line, an orbit, basins and curves.
#include <algorithm>
#include <numeric>

#include "analysis/basins/basins.hpp"
#include "analysis/ecology/invasion.hpp"
#include "cli/bifurcations.hpp"
#include "cli/explore/progress_report.hpp"
#include "cli/explore/session.hpp"
#include "cli/report.hpp"
#include "explore/first_view.hpp"
#include "explore/stacked.hpp"
#include "scan/attractor_labels.hpp"
#include "scan/fields.hpp"
#include "scan/orbit.hpp"
#include "scan/runner.hpp"
#include "scan/time_scale.hpp"
#include "study/axes.hpp"

namespace lyapscan::cli {
namespace {

// The page chooses the axes.
std::string text_without_axes(Study study) {
  constexpr std::string_view kLine = "\naxes = []";
  study.axes.clear();
  std::string text = study_text(study);
  return text.erase(text.rfind(kLine), kLine.size());
}

Json model_json(const Session& session, const Study& study) {
  const Model& model = study.model;
  Json inputs = Json::array();
  for (const Axis& axis : possible_axes(study)) {
    const int variable = axis.input - model.parameter_count();
    inputs.push_back({{"name", axis.name},
                      {"value", study.inputs[axis.input]},
                      {"position", axis.input},
                      {"initial", variable >= 0},
                      {"positive", variable >= 0 && model.positive[variable]},
                      {"boxed", variable >= 0 && study.box[variable].has_value()},
                      {"low", std::min(axis.from, axis.to)},
                      {"high", std::max(axis.from, axis.to)},
                      {"log", axis.log}});
  }
  if (inputs.size() < 2) reject("a plane needs two axes; give the model a parameter");
  return {{"name", model.name},
          {"description", study.description},
          {"flow", model.flow},
          {"state", model.state},
          {"inputs", inputs},
          {"text", text_without_axes(study)},
          {"mostCells", session.most_cells(study)}};
}

// The rows of the results, under the names that `plot --field` takes.
Json fields_json(const Schema& schema) {
  Json fields = Json::array();
  for (const Field& field : schema.fields) {
    const auto add = [&](const std::string& name, int offset) {
      fields.push_back({{"name", name},
                        {"meaning", field.meaning},
                        {"row", field.row + offset},
                        {"flags", field.flags}});
    };
    if (field.leading.empty() || field.name == "orbit") add(field.name, 0);
    const auto dimension = [&](int k) -> const Dimension& {
      return *std::ranges::find(schema.others, field.leading[k], &Dimension::name);
    };
    for (int row = 0; field.name == "invasion_rate" && row < schema.rows_in(field); ++row) {
      const auto [residents, k] = std::div(row, static_cast<int>(dimension(1).size()));
      if (!has_species(residents, k))
        add(join({field.name, dimension(0).labels[residents], dimension(1).labels[k]}, ":"), row);
    }
    if (field.leading.size() != 1) continue;
    const Dimension& along = dimension(0);
    for (int k = 0; k < static_cast<int>(along.size()); ++k) {
      if (along.name == "exponent") add(fmt::format("lyapunov_{}", k + 1), k);
      if (field.name == "basin_label") add(fmt::format("basin_label:{}", k + 1), k);
      if (!along.labels.empty()) add(field.name + ":" + along.labels[k], k);
    }
  }
  return fields;
}

void send_layout(const Reply& reply, const Schema& schema, int kept) {
  Json axes = Json::array();
  for (const Dimension& axis : schema.axes) axes.push_back(axis.values);
  reply.send(Json{
      {"layout",
       {{"axes", axes}, {"rows", schema.rows}, {"kept", kept}, {"fields", fields_json(schema)}}}});
}

// The cells' numbers, then their results row by row.
void send_cells(const Reply& reply, const ReadyCells& cells) {
  std::vector<double> numbers(cells.numbers.begin(), cells.numbers.end());
  numbers.insert(numbers.end(), cells.results.values().begin(), cells.results.values().end());
  reply.send_numbers(numbers);
}

void send_start(Session& session, const Json& /*request*/, const Reply& reply) {
  const Study& study = session.first_study();
  Strings stored;
  if (session.result_for(study) != nullptr) stored = {study.axes[0].spec(), study.axes[1].spec()};
  reply.send(Json{{"model", model_json(session, study)}, {"stored", stored}});
}

void send_model(Session& session, const Json& request, const Reply& reply) {
  Study study = Session::study_in(request);
  if (study.time_hint) session.in_turn([&] { fit_run_to_time_scale(study); });
  reply.send(Json{{"model", model_json(session, study)}});
}

void send_invasion_plane(Session& session, const Study& study, const Reply& reply) {
  constexpr double kMostGrowthOfView = 4;  // in its memory, over that of the largest plain view
  const Job job = invasion_job(study);
  const Schema schema = stacked(scan_schema(study, Grid(study).axes()), job.schema);
  if (cells_in(study) * schema.rows > static_cast<double>(session.most_cells(study)) *
                                          scan_schema(study, {}).rows * kMostGrowthOfView)
    reject("this view is too large for the rates of so many communities; choose less detail");
  send_layout(reply, schema, 0);
  session.stream_with_invasion(study, reply,
                               [&](const ReadyCells& cells) { send_cells(reply, cells); });
}

// Labels need the whole plane, so the cells are sent without them first, and then once more.
void send_labelled_plane(Session& session, const Study& study, const Reply& reply) {
  constexpr std::size_t kCellsAtOnce = 1 << 14;
  const ShareRows shares(study);
  const Schema own = session.schema_of(study);
  send_layout(reply, stacked(own, {{}, {}, {label_field(0)}, shares.listed}), 0);
  Table all(own.rows + shares.listed, Grid(study).size());
  session.stream(study, reply, [&](const ReadyCells& cells) {
    ReadyCells padded = {cells.numbers, Table(all.rows(), cells.numbers.size())};
    std::ranges::copy(cells.results.values(), padded.results.values().begin());
    for (std::size_t k = 0; k < cells.numbers.size(); ++k)
      all.set_column(cells.numbers[k], cells.results.column(k));
    send_cells(reply, padded);
  });
  const std::vector<int> labels = label_attractors(study, [&](const Tile& tile) {
    Table part(shares.end, tile.count);
    for (std::size_t k = 0; k < tile.count; ++k)
      part.set_column(k, all.column(tile.first + k, result_rows(study), shares.end));
    return part;
  });
  for (std::size_t slot = 0; slot < labels.size(); ++slot)
    all(own.rows + static_cast<int>(slot % shares.listed), slot / shares.listed) = labels[slot];
  reply.send(Json{{"preview", true}});  // previews do not count as progress
  for (std::size_t first = 0; first < all.columns(); first += kCellsAtOnce) {
    ReadyCells cells = {{}, all.slice(first, std::min(kCellsAtOnce, all.columns() - first))};
    cells.numbers.resize(cells.results.columns());
    std::iota(cells.numbers.begin(), cells.numbers.end(), first);
    send_cells(reply, cells);
  }
}

void send_plane(Session& session, const Json& request, const Reply& reply) {
  const Study study = session.plane_in(request);
  session.in_turn([&] {
    if (request.value("analysis", "") == "invasion")
      return send_invasion_plane(session, study, reply);
    if (request.value("analysis", "") == "starts")
      return send_labelled_plane(session, study, reply);
    send_layout(reply, session.schema_of(study), 0);
    bool is_preview = false;
    const OnCells send = [&](const ReadyCells& cells) {
      if (std::exchange(is_preview, cells.is_preview) != cells.is_preview)
        reply.send(Json{{"preview", cells.is_preview}});
      send_cells(reply, cells);
    };
    session.stream(study, reply, send, request.value("previews", false));
  });
}

void send_line(Session& session, const Json& request, const Reply& reply) {
  constexpr int kMostPoints = 1024, kMapPoints = 128, kFlowSpikes = 48;
  Study study = Session::study_in(request);
  if (study.axes.size() != 2 || std::max(study.axes[0].points, study.axes[1].points) > kMostPoints)
    reject("a line needs two axes of at most {} points", kMostPoints);
  Settings& settings = study.settings;
  settings.starts = 0;
  settings.settle = 0;
  settings.keep = study.model.flow
                      ? kFlowSpikes
                      : static_cast<int>(std::min<double>(kMapPoints, settings.duration));
  session.in_turn([&] {
    send_layout(reply, scan_schema(study, Grid(study).axes()), settings.keep);
    Scanners::Lease scanner;
    const OpenBackend open = [&](const Study& /*line*/) {
      scanner = session.scanner(study, reply, true);
      return scanner->backend(settings);
    };
    stream_line(study, open, [&](const ReadyCells& cells) { send_cells(reply, cells); });
  });
}

void send_orbit(Session& session, const Json& request, const Reply& reply) {
  constexpr int kMostValues = 200'000, kMapSteps = 10'000;
  const Study study = Session::study_in(request);
  const int samples = std::min({Orbits::usual_samples(study), kMostValues / study.model.dimension(),
                                study.model.flow ? kMostValues : kMapSteps});
  const auto scanner = session.scanner(study, reply, true);
  ProgressReport report(reply);
  const Orbits orbits(study, samples, *scanner, [&](double done) { report.advanced(done); });
  Schema schema = scan_schema(orbits.study(), {});
  const auto& times = schema.others.back().values;
  schema.axes = {{"t", {times.front(), times.back()}}};
  send_layout(reply, schema, samples);
  send_cells(reply, {{0}, orbits.results()});
}

void send_basins(Session& session, const Json& request, const Reply& reply) {
  Study study = Session::study_in(request);
  study.settings.starts = 0;
  const double cells = cells_in(study);
  constexpr double kMostCells = 256 * 256;
  if (cells > kMostCells) reject("basins may have {} cells here, not {}", kMostCells, cells);
  session.in_turn([&] {
    Job job = basins_job(study, session.backend());  // may refuse, so before any compiling
    const auto scanner = session.scanner(study, reply);
    job.open = [&](const BackendChoice& /*choice*/) { return scanner->backend(study.settings); };
    const TemporaryFolder folder;
    ProgressReport report(reply, cells);
    run_job(job, folder / "basins.h5", {session.backend(), {}, false}, report);
    const auto file = ResultFile::open(folder / "basins.h5");
    reply.send(Json{{"basins",
                     {{"attractors", attractors_in(file, study)},
                      {"labels", file.read_whole("basin")},
                      {"regimes", file.read_whole("regime")},
                      {"regimeNames", regime_names()}}}});
  });
}

void send_curves(Session& session, const Json& request, const Reply& reply) {
  session.in_turn([&] {
    const auto [study, found] = session.bifurcations(request, reply);
    reply.send(Json{{"curves", bifurcations_json(study, found)}});
  });
}

}  // namespace

std::map<std::string, Route> view_routes(Session& session) {
  const auto route = [&](auto* send) -> Route { return std::bind_front(send, std::ref(session)); };
  return {{"start", route(send_start)},  {"model", route(send_model)},
          {"plane", route(send_plane)},  {"line", route(send_line)},
          {"orbit", route(send_orbit)},  {"basins", route(send_basins)},
          {"curves", route(send_curves)}};
}

}  // namespace lyapscan::cli
