#include "cli/explore/server.hpp"

#include <sys/random.h>

#include <array>
#include <atomic>
#include <thread>

#include "base/embedded.hpp"
#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/interrupt.hpp"
#include "base/limits.hpp"
#include "cli/explore/channels.hpp"
#include "cli/explore/http_server.hpp"

namespace lyapscan::cli {
namespace {

constexpr const char* kLoopback = "127.0.0.1";
constexpr std::size_t kRequestBytes = 2 * limits::kFileBytes;  // a study, with its escapes

const httplib::Headers kSafeHeaders = {
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; "
     "base-uri 'none'; form-action 'none'"},
    {"Referrer-Policy", "same-origin"},
    {"X-Content-Type-Options", "nosniff"},
    {"Cache-Control", "no-store"}};

const std::map<std::string, std::string> kContentTypes = {{".html", "text/html; charset=utf-8"},
                                                          {".css", "text/css; charset=utf-8"},
                                                          {".js", "text/javascript; charset=utf-8"},
                                                          {".svg", "image/svg+xml"}};

std::string random_token() {
  std::array<unsigned char, 20> bytes = {};
  if (::getrandom(bytes.data(), bytes.size(), 0) != std::ssize(bytes))
    fail("cannot draw a token: {}", system_error_text());
  std::string token;
  for (const unsigned char byte : bytes) token += fmt::format("{:02x}", byte);
  return token;
}

// In a time that does not depend on where they differ.
bool matches_secret(std::string_view given, std::string_view secret) {
  if (given.size() != secret.size()) return false;
  unsigned difference = 0;
  for (std::size_t i = 0; i < given.size(); ++i) difference |= given[i] ^ secret[i];
  return difference == 0;
}

// Any port will do, since a tunnel may end on another.
bool is_loopback_host(std::string_view host) {
  const auto colon = host.find_last_not_of("0123456789");
  if (colon != std::string_view::npos && host[colon] == ':') host = host.substr(0, colon);
  return host == kLoopback || host == "localhost" || host == "[::1]";
}

httplib::Server::HandlerResponse refuse(httplib::Response& response, int status, const char* why) {
  response.status = status;
  response.set_content(fmt::format("{}\n", why), "text/plain");
  return httplib::Server::HandlerResponse::Handled;
}

void answer(const Route& route, const std::string& body, const Reply& reply) {
  try {
    try {
      stop_if_asked();  // the page may have dropped the request while it waited
      route(Json::parse(body), reply);
      reply.send(Json{{"done", true}});
    } catch (const Abandoned&) {
      throw;
    } catch (const Json::exception& error) {
      reply.send(Json{{"error", fmt::format("the request is malformed: {}", error.what())}});
    } catch (const std::exception& error) {
      reply.send(Json{{"error", error.what()}});
    }
  } catch (const Abandoned&) {
    return;
  }
}

}  // namespace

void Reply::send_frame(Kind kind, std::string_view bytes) const {
  const std::array head = {static_cast<std::uint32_t>(kind),
                           static_cast<std::uint32_t>(bytes.size())};
  std::string frame(reinterpret_cast<const char*>(head.data()), sizeof head);
  frame += bytes;
  if (!write_(frame.data(), frame.size())) throw Abandoned();
}

void Reply::send(const Json& message) const {
  send_frame(Kind::kMessage, message.dump(-1, ' ', false, Json::error_handler_t::replace));
}

void Reply::send_numbers(std::span<const double> numbers) const {
  send_frame(Kind::kNumbers, {reinterpret_cast<const char*>(numbers.data()), numbers.size_bytes()});
}

void Reply::send_file(std::string_view bytes) const { send_frame(Kind::kFile, bytes); }

class Server::Impl {
 public:
  Impl(int wanted_port, std::map<std::string, Route> routes, std::optional<JupyterProxy> behind)
      : proxy(std::move(behind)), routes_(std::move(routes)) {
    configure();
    http_.set_pre_routing_handler([this](const auto& in, auto& out) { return guard(in, out); });
    http_.Get("/[0-9a-f]+/([a-z0-9_.]*)", send_page);
    http_.Post("/[0-9a-f]+/api/([a-z]+)", [this](const auto& in, auto& out) { call(in, out); });
    port = wanted_port == 0                             ? http_.bind_to_any_port(kLoopback)
           : http_.bind_to_port(kLoopback, wanted_port) ? wanted_port
                                                        : -1;
    if (port < 0) {
      fail("cannot listen on port {}: {}; choose another with --port, or leave it out", wanted_port,
           system_error_text());
    }
    listener_ = std::jthread([this] { http_.listen_after_bind(); });
    while (!http_.is_running()) std::this_thread::yield();
  }
  Impl(const Impl&) = delete;
  Impl& operator=(const Impl&) = delete;
  ~Impl() { http_.stop(); }

  const std::string token = random_token(), ticket = random_token();
  const std::optional<JupyterProxy> proxy;
  int port = 0;

 private:
  void configure() {
    // The library's default would let two servers share a port.
    http_.set_socket_options([](int socket) {
      const int yes = 1;
      ::setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
    });
    http_.set_tcp_nodelay(true);
    http_.set_payload_max_length(kRequestBytes);
    http_.set_default_headers(kSafeHeaders);
  }

  // The proxy passes on the browser's Host and Origin, and adds the path that it has taken off.
  [[nodiscard]] bool comes_through_proxy(const httplib::Request& request) const {
    if (!proxy || request.get_header_value("X-Forwarded-Context") != proxy->prefix(port))
      return false;
    return proxy->origin.empty() ||
           proxy->origin.ends_with("://" + lower_case(request.get_header_value("Host")));
  }

  // Comes before the body is read.
  httplib::Server::HandlerResponse guard(const httplib::Request& request,
                                         httplib::Response& response) {
    // The library would answer any page in ranges, without limit.
    const_cast<httplib::Request&>(request).ranges.clear();
    const std::string host = request.get_header_value("Host");
    const bool is_proxied = comes_through_proxy(request);
    if (!is_proxied && !is_loopback_host(host)) {
      return refuse(response, 403,
                    "The explorer answers only as localhost or 127.0.0.1, or through the Jupyter "
                    "server that --proxy names.");
    }
    const std::string origin = request.get_header_value("Origin");
    const bool is_own_origin =
        is_proxied && !proxy->origin.empty()
            ? origin == proxy->origin
            : origin == "http://" + host || (is_proxied && origin == "https://" + host);
    if (request.has_header("Origin") && !is_own_origin)
      return refuse(response, 403, "The explorer answers only its own page.");
    const Strings parts = split_text(request.path, '/');
    const std::string first = parts.size() > 1 ? parts[1] : "";
    const bool has_token = matches_secret(first, token);
    if (has_token ? parts.size() == 2
                  : matches_secret(first, ticket) && !ticket_used_.exchange(true)) {
      response.set_redirect((is_proxied ? "" : "/") + token + "/");
      return httplib::Server::HandlerResponse::Handled;
    }
    if (!has_token)
      return refuse(response, 403, "Use the whole address that 'lyapscan explore' printed.");
    // Neither is held to the limit on a request's size.
    if (request.has_header("Transfer-Encoding") || request.has_header("Content-Encoding") ||
        (request.method != "GET" && !request.has_header("Content-Length")))
      return refuse(response, 411, "A request needs a plain body and its length.");
    return httplib::Server::HandlerResponse::Unhandled;
  }

  static void send_page(const httplib::Request& request, httplib::Response& response) {
    const std::string name =
        request.matches[1].length() > 0 ? request.matches.str(1) : "index.html";
    const auto text = embedded_file("web/" + name);
    const auto type = kContentTypes.find(Path(name).extension());
    if (!text || type == kContentTypes.end()) {
      refuse(response, 404, "There is no such page.");
      return;
    }
    // Given this way it is not compressed, which would take longer than sending it.
    const char* const c_type = type->second.c_str();  // as cpp-httplib 0.10 needs it
    response.set_content_provider(
        text->size(), c_type,
        [bytes = *text](std::size_t offset, std::size_t length, httplib::DataSink& sink) {
          return sink.write(bytes.data() + offset, length);
        });
  }

  void call(const httplib::Request& request, httplib::Response& response) {
    const auto route = routes_.find(request.matches.str(1));
    if (route == routes_.end()) {
      refuse(response, 404, "There is no such request.");
      return;
    }
    response.set_chunked_content_provider(
        "application/octet-stream",
        [route, body = request.body,
         is_replaced = channels_.enter(request.get_header_value("X-Channel"))](
            std::size_t /*offset*/, httplib::DataSink& sink) {
          answer(route->second, body, Reply([&](const char* bytes, std::size_t size) {
                   return !is_replaced() && sink.write(bytes, size);
                 }));
          sink.done();
          return true;
        });
  }

  std::map<std::string, Route> routes_;
  Channels channels_;
  std::atomic<bool> ticket_used_ = false;
  HttpServer http_;
  std::jthread listener_;
};

Server::Server(int port, std::map<std::string, Route> routes, std::optional<JupyterProxy> proxy)
    : impl_(std::make_unique<Impl>(port, std::move(routes), std::move(proxy))) {}

Server::~Server() = default;

int Server::port() const { return impl_->port; }

std::string Server::address() const {
  return fmt::format("http://{}:{}/{}/", kLoopback, impl_->port, impl_->token);
}

std::string Server::proxy_address() const {
  const auto& proxy = impl_->proxy;
  return proxy ? fmt::format("{}{}/{}/", proxy->origin, proxy->prefix(impl_->port), impl_->token)
               : "";
}

std::string Server::one_time_address() const {
  return fmt::format("http://{}:{}/{}", kLoopback, impl_->port, impl_->ticket);
}

}  // namespace lyapscan::cli
