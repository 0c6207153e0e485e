// The explorer's web server: who may ask, and how answers travel. docs/explore.md has its bounds.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>

#include "cli/explore/proxy.hpp"
#include "cli/json.hpp"

namespace lyapscan::cli {

/// The page has dropped its request.
class Abandoned : public std::runtime_error {
 public:
  Abandoned() : std::runtime_error("the page went away") {}
};

/// An answer is a series of frames, each a kind and a length in 32 bits, and then that many bytes.
/// Sending throws Abandoned once nobody listens.
class Reply {
 public:
  using Write = std::function<bool(const char*, std::size_t)>;

  explicit Reply(Write write) : write_(std::move(write)) {}

  void send(const Json& message) const;
  /// An empty message, to find out whether the page still listens.
  void ping() const { send(Json::object()); }
  void send_numbers(std::span<const double> numbers) const;
  void send_file(std::string_view bytes) const;

 private:
  enum class Kind : std::uint32_t { kMessage, kNumbers, kFile };

  void send_frame(Kind kind, std::string_view bytes) const;

  Write write_;
};

/// May throw InputError or RunError, which the page is told.
using Route = std::function<void(const Json& request, const Reply& reply)>;

/// Serves the page and the routes on the loopback address, under a secret path.
class Server {
 public:
  /// Port 0 takes a free one. Throws RunError.
  Server(int port, std::map<std::string, Route> routes, std::optional<JupyterProxy> proxy);
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  /// Waits for the requests that are being answered.
  ~Server();

  [[nodiscard]] int port() const;
  [[nodiscard]] std::string address() const;
  /// The page's address on the Jupyter server, which may be only a path. It is empty with no proxy.
  [[nodiscard]] std::string proxy_address() const;
  /// Leads to the address, once. Other users can read a browser's command line.
  [[nodiscard]] std::string one_time_address() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace lyapscan::cli
