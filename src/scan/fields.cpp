#include "scan/fields.hpp"

#include <utility>

namespace lyapscan {

namespace {

bool is_axis(const Schema& schema, const std::string& name) {
  return std::ranges::count(schema.axes, name, &Dimension::name) > 0;
}

// A study that is older than a dataset may have an axis of that name, and then goes without it.
void add_newer(Schema& schema, const Field& field) {
  if (!is_axis(schema, field.name)) schema.fields.push_back(field);
}

void add_shares(Schema& schema, const Study& study) {
  const ShareRows rows(study);
  const int first = std::exchange(schema.rows, schema.rows + rows.end);
  const Strings each = {"coexisting"};
  schema.fields.push_back({"attractors",
                           "number of coexisting attractors found",
                           first + rows.count,
                           {},
                           Storage::kInteger});
  if (is_axis(schema, each[0])) return;
  schema.others.push_back(Dimension::counting(each[0], rows.listed));
  add_newer(schema, {"basin_share", "share of the starts", first + rows.share, each});
  add_newer(schema, {"basin_share_error", "standard error of the share", first + rows.error, each});
  add_newer(schema, {"basin_mean", "mean state", first + rows.mean, {each[0], "state"}});
  add_newer(schema, {"basin_period", "least period, 0 for none", first + rows.period, each,
                     Storage::kInteger});
  add_newer(schema,
            {"basin_regime", "regime", first + rows.regime, each, Storage::kByte, regime_names()});
  add_newer(schema, {"basin_phase",
                     "mean state, weighted by the height of the spike variable",
                     first + rows.phase,
                     {each[0], "state"}});
  add_newer(schema,
            {"basin_range", "greatest less least value", first + rows.range, {each[0], "state"}});
}

void add_statistics(Schema& schema, const Study& study) {
  const ResultRows rows = rows_of(study.model);
  const Strings state = {"state"};
  add_newer(schema, {"lyapunov_spectrum_error",
                     "standard error of each exponent",
                     rows.spectrum_error,
                     {"exponent"}});
  add_newer(schema, {"state_mean_error", "standard error of the mean", rows.mean_error, state});
  if (rows.m > 0)
    add_newer(
        schema,
        {"observed_mean_error", "standard error of the mean", rows.observed_error, {"observable"}});
  add_newer(schema, {"escape_probability", "share of the realisations that escape", rows.escape});
  if (study.model.noise.threshold_texts.empty()) return;
  add_newer(schema, {"extinction_probability", "probability of extinction within the run",
                     rows.extinction, state});
  add_newer(schema, {"extinction_probability_error", "standard error of the probability",
                     rows.extinction_error, state});
  add_newer(schema, {"extinction_time", "mean time of the extinctions within the run",
                     rows.extinction_time, state});
  add_newer(schema, {"extinction_time_error", "standard error of the mean time",
                     rows.extinction_time_error, state});
}

}  // namespace

const Strings& regime_names() {
  static const Strings names = {"pending",    "fixed_point",    "periodic",    "quasiperiodic",
                                "chaotic",    "hyperchaotic",   "diverged",    "left_domain",
                                "collapsed",  "unstable_cycle", "undecided",   "stiff",
                                "chattering", "heteroclinic",   "noisy_stable"};
  return names;
}

const Strings& doubt_names() {
  static const Strings names = {
      "none",        "settling",    "chaos_ended",   "weak_exponent",     "long_cycle",
      "deep_dip",    "not_smooth",  "neutral",       "irregular_forcing", "synchrony",
      "coarse_step", "lost_digits", "deepening_dips"};
  return names;
}

const Strings& spectrum_class_names() {
  static const Strings names = {
      "none",      "negative_negative", "negative_equal",    "zero_negative",
      "zero_zero", "positive_negative", "positive_positive", "positive_zero"};
  return names;
}

std::string regime_name(double code) {
  const bool known = code >= 0 && code < static_cast<double>(regime_names().size());
  return known ? regime_names()[static_cast<std::size_t>(code)] : "unknown";
}

bool has_answer(Regime regime) {
  using enum Regime;
  return regime != kPending && regime != kDiverged && regime != kLeftDomain &&
         regime != kCollapsed && regime != kStiff && regime != kChattering;
}

bool has_lost_digits(const ResultRows& rows, std::span<const double> cell) {
  return cell[rows.doubt] == static_cast<int>(Doubt::kLostDigits);
}

bool is_cycle(Regime regime) {
  return regime == Regime::kFixedPoint || regime == Regime::kPeriodic ||
         regime == Regime::kUnstableCycle;
}

bool has_exact_values(const ResultRows& rows, std::span<const double> cell) {
  return is_cycle(regime_of(cell[rows.regime])) && cell[rows.error] == 0;
}

Schema scan_schema(const Study& study, std::vector<Dimension> axes) {
  const Settings& settings = study.settings;
  const int n = study.model.dimension();
  const bool flow = study.model.flow;
  const ResultRows rows = rows_of(study.model);
  const Strings state = {"state"};
  const std::string& spiking = study.model.state[settings.spike_variable];
  const std::string spikes =
      settings.spike_threshold
          ? fmt::format("spikes of {} above {}", spiking, *settings.spike_threshold)
          : "maxima of " + spiking;
  Schema schema = {
      std::move(axes),
      {Dimension::counting("exponent", rows.exponents), {"state", {}, study.model.state}},
      {{"lyapunov_max", "largest Lyapunov exponent", rows.spectrum},
       {"lyapunov_spectrum", "Lyapunov exponents, descending", rows.spectrum, {"exponent"}},
       {"lyapunov_error", "standard error of the largest exponent", rows.error},
       {"kaplan_yorke", "Kaplan-Yorke dimension", rows.dimension},
       {"period",
        flow ? spikes + " per cycle" : "least period",
        rows.period,
        {},
        Storage::kInteger},
       {"regime", "regime", rows.regime, {}, Storage::kByte, regime_names()},
       {"spectrum_class",
        "signs of the two largest exponents",
        rows.spectrum_class,
        {},
        Storage::kByte,
        spectrum_class_names()},
       {"extinct", "1 where a population tends to zero", rows.extinct, state, Storage::kByte},
       {"state_final", "final state", rows.last, state},
       {"steps", "steps taken before the verdict", rows.steps, {}, Storage::kCount}},
      result_rows(study)};
  int row = rows.outputs;
  kernel::Outputs::for_each_dataset([&](const kernel::Dataset& output) {
    const Strings leading = output.per == kernel::Per::kVariable     ? state
                            : output.per == kernel::Per::kObservable ? Strings{"observable"}
                                                                     : Strings{};
    const Field field = {output.name, output.meaning, row, leading};
    if (row <= rows.highest) schema.fields.push_back(field);
    if (row > rows.highest && output.rows(n, rows.m) > 0) add_newer(schema, field);
    row += output.rows(n, rows.m);
  });
  if (rows.m > 0) {
    Dimension& observable = schema.others.emplace_back(Dimension{"observable", {}});
    for (const auto& [name, formula] : study.model.observable_texts)
      observable.labels.push_back(name);
  }
  if (flow) schema.fields.push_back({"cycle_time", "duration of the cycle", rows.cycle_time});
  add_newer(
      schema,
      {"forcing_cycles", "forcing periods per cycle", rows.forcing_cycles, {}, Storage::kInteger});
  add_newer(schema, {"undecided_reason",
                     "why a cell is undecided",
                     rows.doubt,
                     {},
                     Storage::kByte,
                     doubt_names()});
  add_newer(schema, {"rotation_number", "rotation number", rows.rotation});
  if ((!flow && n > 3) || study.model.is_matrix_free() || study.model.exponents < n) {
    add_newer(schema, {"resolved_exponents",
                       "number of leading exponents that can be trusted",
                       rows.resolved,
                       {},
                       Storage::kInteger});
  }
  if (rows.random) add_statistics(schema, study);
  if (settings.keep > 0) {
    const bool sampled = settings.keep_at_forcing && !settings.trace;
    // A map's samples are numbered by step, a flow's trace by time, and its maxima from 1.
    auto sample = Dimension::counting(
        "sample", settings.keep,
        flow || sampled ? 1 : settings.transient + settings.duration - settings.keep + 1);
    if (flow && settings.trace) {
      sample.storage = Storage::kReal;
      for (double& value : sample.values)
        value = settings.transient + settings.duration * value / settings.keep;
    }
    schema.others.push_back(std::move(sample));
    schema.fields.push_back({"orbit",
                             sampled ? "state at the start of the last forcing periods"
                             : flow && !settings.trace && rows.random
                                 ? "state at even times, or without noise at the last " + spikes
                             : flow && !settings.trace ? "state at the last " + spikes
                                                       : "last points of the orbit",
                             rows.orbit,
                             {"sample", "state"}});
  }
  if (settings.starts > 0) add_shares(schema, study);
  if (settings.settle > 0)
    schema.fields.push_back({"settling_time", "time to settle on the attractor", schema.rows++});
  return schema;
}

void drop_newer_outputs(std::vector<Field>& fields, const ResultRows& rows,
                        const ResultFile& file) {
  std::erase_if(fields, [&](const Field& field) {
    const bool newer = (field.row > rows.highest && field.row < rows.last) ||
                       (field.row >= rows.forcing_cycles && field.row < rows.spectrum) ||
                       index_of(field.leading, "coexisting");
    return newer && !file.has(field.name);
  });
}

void check_names(const Schema& schema, const Strings& also_taken) {
  Strings taken = also_taken;
  for (const auto& dimension : schema.others) taken.push_back(dimension.name);
  for (const auto& field : schema.fields) taken.push_back(field.name);
  for (const auto& axis : schema.axes) {
    if (index_of(taken, axis.name)) {
      reject(
          "the axis '{0}' has the name of a dataset in the result file; rename it in the study, "
          "for example to {0}_",
          axis.name);
    }
    taken.push_back(axis.name);
  }
  for (const auto& column : schema.columns) {
    if (index_of(taken, column.name))
      reject("'{0}' is also the name of a dataset in the result; rename it, for example to {0}_",
             column.name);
    taken.push_back(column.name);
  }
}

}  // namespace lyapscan
