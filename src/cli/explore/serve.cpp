#include <malloc.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <future>
#include <thread>

#include "base/interrupt.hpp"
#include "base/process.hpp"
#include "base/terminal.hpp"
#include "cli/explore.hpp"
#include "cli/explore/session.hpp"

namespace lyapscan::cli {
namespace {

// With no display, as on a cluster node, xdg-open would start a browser in the terminal.
bool open_browser(const std::string& address) {
  Strings openers = {environment("BROWSER").value_or(""), "wslview"};
  if (environment("DISPLAY") || environment("WAYLAND_DISPLAY")) openers.emplace_back("xdg-open");
  for (const auto& name : openers) {
    const auto program = name.empty() ? std::nullopt : find_program(name);
    if (!program) continue;
    start_program({*program, address});
    return true;
  }
  return false;
}

void explain_tunnel(int port) {
  std::array<char, 256> host = {};
  ::gethostname(host.data(), host.size() - 1);
  print_message(fmt::format("From another computer, first run: ssh -N -L {0}:127.0.0.1:{0} {1}",
                            port, host.data()));
}

}  // namespace

int serve_explorer(const Arguments& arguments) {
  const auto port = static_cast<int>(arguments.whole("port", 0, 0, 65535));
  const pid_t parent = ::getppid();
  const auto proxy = arguments.has("proxy") ? JupyterProxy::parse(arguments.text("proxy"))
                                            : JupyterProxy::from_environment();
  // Each thread would otherwise hold on to the memory of its largest request.
  ::mallopt(M_ARENA_MAX, 2);
  std::signal(SIGPIPE, SIG_IGN);
  Session session(arguments);
  auto routes = view_routes(session);
  routes.merge(export_routes(session));

  GracefulStop::set_ending({0, ""});  // a signal is the usual way to end the explorer
  const Server server(port, std::move(routes), proxy);
  if (arguments.has("json")) {
    Json addresses = {{"address", server.address()}};
    if (proxy) addresses["proxy_address"] = server.proxy_address();
    print_out("{}\n", addresses.dump());
  } else {
    print_out("{}\n", server.address());
    if (proxy) print_out("{}\n", server.proxy_address());
  }
  std::fflush(stdout);
  const bool opened = !arguments.has("proxy") && !arguments.has("no-browser") &&
                      open_browser(server.one_time_address());
  if (!arguments.has("quiet")) {
    if (proxy)
      print_message(
          "Open the second address on your Jupyter server, which needs jupyter-server-proxy.");
    if (!opened && !proxy) explain_tunnel(server.port());
    print_message("Anyone with this address can use the explorer. Ctrl-C stops it.");
  }
  // While the browser starts. A failure comes again when the page asks, and is shown there.
  [[maybe_unused]] const auto loading = std::async(std::launch::async, [&] {
    if (session.result_for(session.first_study()) == nullptr)
      session.scanner(session.first_study(),
                      Reply([](const char* /*bytes*/, std::size_t /*size*/) { return true; }));
  });
  try {
    for (;; std::this_thread::sleep_for(std::chrono::milliseconds(50))) {
      if (arguments.has("with-parent") && ::getppid() != parent) std::raise(SIGTERM);
      stop_if_asked();
    }
  } catch (const Interrupted&) {
    return 0;
  }
}

}  // namespace lyapscan::cli
