#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <csignal>
#include <cstdio>

#include "base/embedded.hpp"
#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/interrupt.hpp"
#include "base/terminal.hpp"
#include "base/waiting.hpp"
#include "cli/command.hpp"

namespace lyapscan::cli {
namespace {

constexpr int kFailed = 1;
constexpr int kBadInput = 2;

Options options_of(const Command& command) {
  return command.options + Options{{"--json", "", "Print the result as JSON"},
                                   {"-q,--quiet", "", "Print no progress"}};
}

void declare(CLI::App& app, const Command& command) {
  using enum Option::Count;
  CLI::App* parser = app.add_subcommand(command.name, command.summary);
  parser->footer("Example:\n  " + command.example);
  for (const auto& option : options_of(command)) {
    if (option.value.empty()) {
      parser->add_flag(option.names, option.help);
      continue;
    }
    const bool many = option.count == kRepeated || option.count == kOneOrMore;
    CLI::Option* added =
        parser->add_option(option.names, CLI::callback_t(), option.help)->type_name(option.value);
    added->required(option.count == kRequired || option.count == kOneOrMore);
    if (many && added->get_positional()) added->expected(1, -1)->allow_extra_args();
    added->multi_option_policy(many ? CLI::MultiOptionPolicy::TakeAll
                                    : CLI::MultiOptionPolicy::TakeLast);
  }
}

Arguments collect(const CLI::App& parser, const Command& command) {
  Arguments arguments;
  for (const auto& option : options_of(command)) {
    const CLI::Option* parsed = parser.get_option(split_text(option.names, ',').back());
    if (parsed->count() > 0) arguments.given[option.key()] = parsed->results();
  }
  // A shell leaves the tilde in --output=~/a.h5.
  const auto home = environment("HOME");
  for (const char* key :
       {"study", "file", "parts", "output", "plot", "curves", "seeds", "points", "times"}) {
    if (!home || !arguments.has(key)) continue;
    for (auto& path : arguments.given[key]) {
      if (path.starts_with("~/")) path.replace(0, 1, *home);
    }
  }
  return arguments;
}

// Names the word that was not understood, which the parser would only mention after other errors.
void reject_unknown_words(const CLI::App& app, const std::vector<Command>& commands) {
  for (const auto& command : commands) {
    const CLI::App* parser = app.get_subcommand(command.name);
    if (!parser->parsed()) continue;
    Strings known;
    for (const auto& option : options_of(command))
      known.push_back(split_text(option.names, ',').back());
    for (const auto& word : parser->remaining()) {
      if (word != "--")
        reject("{} does not take '{}'{}", command.name, word,
               did_you_mean(word.substr(0, word.find('=')), known));
    }
    return;
  }
  Strings names;
  for (const auto& command : commands) names.push_back(command.name);
  for (const auto& word : app.remaining())
    reject("unknown command '{}'{}", word, suggest(word, names));
}

int run_command(const Command& command, const Arguments& arguments) {
  // The explorer's page shows its own waits.
  std::optional<WaitingDisplay> display;
  if (!arguments.has("quiet") && command.name != "explore") display.emplace();
  const Waiting waiting("running " + command.name);  // for any work with no name of its own
  return command.run(arguments);
}

int run(int argc, char** argv) {
  const std::vector<Command> commands = {
      scan_command(),       explore_command(),   orbit_command(),        basins_command(),
      equilibria_command(), stability_command(), bifurcations_command(), invasion_command(),
      cycles_command(),     find_command(),      plot_command(),         validate_command(),
      submit_command(),     merge_command(),     new_command(),          convert_command(),
      compile_command(),    info_command(),      models_command(),       devices_command()};
  CLI::App app(
      "Lyapunov exponents, periods and bifurcations over a parameter plane, from the equations "
      "alone.",
      "lyapscan");
  app.footer("Example:\n  " + commands[0].example +
             "\n\n'lyapscan COMMAND --help' describes each command.");
  app.set_version_flag("--version", fmt::format("lyapscan {}", program_version()));
  app.require_subcommand(0, 1);
  for (const auto& command : commands) declare(app, command);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    return app.exit(request);
  } catch (const CLI::ParseError& error) {
    reject_unknown_words(app, commands);
    reject("{}; see --help", error.what());
  }
  for (const auto& command : commands) {
    const CLI::App* parser = app.get_subcommand(command.name);
    if (parser->parsed()) return run_command(command, collect(*parser, command));
  }
  std::fputs(app.help().c_str(), stderr);
  return kBadInput;
}

int print_error(std::string_view message, int status) {
  if (!message.empty()) print_message(fmt::format("error: {}", message));
  return status;
}

int report_interruption() {
  const auto [status, error] = GracefulStop::ending();
  return print_error(error, status);
}

// A signal also ends compilers and Python, and the errors that follow from that would mislead.
int report_failure(std::string_view message, int status) {
  if (GracefulStop::was_asked() && !message.starts_with("interrupted;"))
    return report_interruption();
  return print_error(message, status);
}

}  // namespace
}  // namespace lyapscan::cli

int main(int argc, char** argv) {
  using namespace lyapscan::cli;
  std::signal(SIGXFSZ, SIG_IGN);  // a file-size limit is then an ordinary failure to write
  std::signal(SIGCHLD, SIG_DFL);  // if it were ignored, the exit status of a compiler would be lost
  const lyapscan::GracefulStop graceful_stop;
  try {
    const int status = run(argc, argv);
    if (std::fflush(stdout) != 0) return report_failure("cannot write to standard output", kFailed);
    return lyapscan::GracefulStop::was_asked() ? report_interruption() : status;
  } catch (const lyapscan::InputError& error) {
    return report_failure(error.what(), kBadInput);
  } catch (const std::bad_alloc&) {
    return report_failure("out of memory", kFailed);
  } catch (const std::exception& error) {
    return report_failure(error.what(), kFailed);
  }
}
