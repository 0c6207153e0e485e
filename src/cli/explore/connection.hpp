// One connection to the explorer. cpp-httplib stores any amount of headers before the server can
// look at them, and gives a route no way to learn that its page has left. So the library gets its
// bytes through this class instead of from the socket.
#pragma once

#include <sys/types.h>

#include <chrono>
#include <functional>
#include <string>
#include <string_view>

#include "base/files.hpp"

namespace lyapscan::cli {

class Connection {
 public:
  enum class Head { kComplete, kTooLarge, kMissing };

  /// Takes over the socket. Every wait ends early once `is_closing` returns true.
  Connection(int socket, std::function<bool()> is_closing);

  /// Waits for the request line and the headers, which `read` then gives first.
  Head await_head();

  /// As the system calls: the number of bytes, or -1 after an error or too long a wait.
  ssize_t read(char* bytes, std::size_t size);
  ssize_t write(std::string_view bytes);

  /// Whether the other side has closed the connection, as a page does when it drops a request.
  [[nodiscard]] bool peer_has_left() const;

  /// Ends the answer, and gives the other side a moment to take it.
  void finish();

  [[nodiscard]] int socket() const { return socket_.get(); }

 private:
  using Clock = std::chrono::steady_clock;

  [[nodiscard]] bool await(short event, Clock::time_point deadline) const;
  ssize_t receive(char* bytes, std::size_t size, Clock::time_point deadline);

  Descriptor socket_;
  std::function<bool()> is_closing_;
  std::string received_;  // the head, and whatever came with it
  std::size_t handed_on_ = 0;
};

}  // namespace lyapscan::cli
