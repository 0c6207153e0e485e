#include "cli/explore/connection.hpp"

#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <cerrno>

namespace lyapscan::cli {
namespace {

// A browser sends 1 kB, and the cookies of whatever else runs on localhost, such as a notebook.
constexpr std::size_t kHeadBytes = 64 << 10;

// A busy ssh tunnel can hold back a request long after it has opened the connection.
constexpr auto kPatience = std::chrono::seconds(60);

using Piece = std::array<char, 4096>;

}  // namespace

Connection::Connection(int socket, std::function<bool()> is_closing)
    : socket_(socket), is_closing_(std::move(is_closing)) {}

bool Connection::await(short event, Clock::time_point deadline) const {
  constexpr int kSliceMilliseconds = 50;
  pollfd wanted = {socket(), event, 0};
  while (!is_closing_() && Clock::now() < deadline) {
    if (::poll(&wanted, 1, kSliceMilliseconds) > 0) return true;
  }
  return false;
}

ssize_t Connection::receive(char* bytes, std::size_t size, Clock::time_point deadline) {
  while (await(POLLIN, deadline)) {
    const ssize_t count = ::recv(socket(), bytes, size, MSG_DONTWAIT);
    if (count >= 0 || errno != EAGAIN) return count;
  }
  return -1;
}

Connection::Head Connection::await_head() {
  const auto deadline = Clock::now() + kPatience;
  while (received_.find("\r\n\r\n") == std::string::npos) {
    if (received_.size() == kHeadBytes) return Head::kTooLarge;
    Piece piece = {};
    const ssize_t count =
        receive(piece.data(), std::min(piece.size(), kHeadBytes - received_.size()), deadline);
    if (count <= 0) return Head::kMissing;
    received_.append(piece.data(), count);
  }
  return Head::kComplete;
}

ssize_t Connection::read(char* bytes, std::size_t size) {
  if (handed_on_ == received_.size()) return receive(bytes, size, Clock::now() + kPatience);
  const std::size_t count = received_.copy(bytes, size, handed_on_);
  handed_on_ += count;
  return static_cast<ssize_t>(count);
}

ssize_t Connection::write(std::string_view bytes) {
  for (std::string_view rest = bytes; !rest.empty();) {
    if (!await(POLLOUT, Clock::now() + kPatience) || peer_has_left()) return -1;
    const ssize_t count = ::send(socket(), rest.data(), rest.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
    if (count < 0 && errno != EAGAIN) return -1;
    rest.remove_prefix(std::max<ssize_t>(count, 0));
  }
  return std::ssize(bytes);
}

bool Connection::peer_has_left() const {
  pollfd wanted = {socket(), POLLRDHUP, 0};
  return ::poll(&wanted, 1, 0) > 0;
}

// Closing a socket with unread bytes resets it, and a refusal could then be lost on its way.
void Connection::finish() {
  ::shutdown(socket(), SHUT_WR);
  const auto deadline = Clock::now() + std::chrono::seconds(1);
  Piece unwanted = {};
  while (receive(unwanted.data(), unwanted.size(), deadline) > 0) continue;
}

}  // namespace lyapscan::cli
