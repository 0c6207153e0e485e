// cpp-httplib's server, made to use a Connection. This works with version 0.10 and later.
#pragma once

#include <httplib.h>

#include <memory>
#include <semaphore>

#include "base/interrupt.hpp"
#include "cli/explore/connection.hpp"

namespace lyapscan::cli {

/// Each connection carries one request, so the body of a refused one is never read as the next.
/// While a request is answered, `stop_if_asked` throws on its thread once the page has dropped it.
class HttpServer : public httplib::Server {
 public:
  HttpServer() {
    new_task_queue = [] { return new httplib::ThreadPool(kConnections); };
  }

 private:
  // Browsers open connections in advance, and those must not keep requests waiting.
  static constexpr int kConnections = 64, kRequests = 16;

  // The library's versions ask for different sets of these functions, so none says `override`.
  // NOLINTBEGIN(modernize-use-override)
  struct Bytes final : httplib::Stream {
    explicit Bytes(Connection& of) : connection(of) {}

    // The connection does the waiting when it reads or writes.
    [[nodiscard]] bool is_readable() const { return true; }
    [[nodiscard]] bool wait_readable() const { return true; }
    [[nodiscard]] bool is_writable() const { return !connection.peer_has_left(); }
    [[nodiscard]] bool wait_writable() const { return is_writable(); }
    ssize_t read(char* bytes, std::size_t size) { return connection.read(bytes, size); }
    ssize_t write(const char* bytes, std::size_t size) { return connection.write({bytes, size}); }
    [[nodiscard]] int socket() const { return connection.socket(); }
    // No route asks for an address or a time.
    void get_remote_ip_and_port(std::string& /*ip*/, int& /*port*/) const {}
    void get_local_ip_and_port(std::string& /*ip*/, int& /*port*/) const {}
    [[nodiscard]] time_t duration() const { return 0; }

    Connection& connection;
  };
  // NOLINTEND(modernize-use-override)

  // Later versions also take the addresses of both ends.
  template <class Self>
  static void process(Self& self, Bytes& bytes) {
    bool closed = false;
    if constexpr (requires { self.process_request(bytes, true, closed, nullptr); }) {
      self.process_request(bytes, true, closed, nullptr);
    } else {
      self.process_request(bytes, "", 0, "", 0, true, closed, nullptr);
    }
  }

  void answer(Connection& connection) {
    requests_.acquire();
    const auto release = [](auto* requests) { requests->release(); };
    const std::unique_ptr<decltype(requests_), decltype(release)> turn(&requests_);
    const StopWhen dropped([&] { return connection.peer_has_left(); });
    Bytes bytes(connection);
    process(*this, bytes);
  }

  bool process_and_close_socket(int socket) override {
    Connection connection(socket, [this] { return svr_sock_ == INVALID_SOCKET; });
    const Connection::Head head = connection.await_head();
    if (head == Connection::Head::kMissing) return false;
    if (head == Connection::Head::kComplete) {
      answer(connection);
    } else {
      connection.write(
          "HTTP/1.1 431 Request Header Fields Too Large\r\nConnection: close\r\n"
          "Content-Type: text/plain\r\n\r\n"
          "The request's headers are too large. Clear the browser's cookies for this address.\n");
    }
    connection.finish();
    return true;
  }

  std::counting_semaphore<kRequests> requests_{kRequests};
};

}  // namespace lyapscan::cli
