#include "cli/explore/proxy.hpp"

#include <regex>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/text.hpp"

namespace lyapscan::cli {

JupyterProxy JupyterProxy::parse(const std::string& address) {
  constexpr std::size_t kLongest = 2000;
  static const std::regex form(R"((https?://[A-Za-z0-9.:\[\]-]+)?((/[A-Za-z0-9._~%@+-]+)*)/?)");
  std::smatch parts;
  if (address.empty() || address.size() > kLongest || !std::regex_match(address, parts, form)) {
    reject(
        "--proxy {}: give the Jupyter server's address, as in https://hub.example.org/user/me/, or "
        "only its path",
        address);
  }
  return {lower_case(parts.str(1)), parts.str(2) + "/"};
}

std::optional<JupyterProxy> JupyterProxy::from_environment() {
  const auto path = environment("JUPYTERHUB_SERVICE_PREFIX");
  if (!path) return std::nullopt;
  return parse(environment("JUPYTERHUB_PUBLIC_URL").value_or(*path));
}

std::string JupyterProxy::prefix(int port) const { return fmt::format("{}proxy/{}", base, port); }

}  // namespace lyapscan::cli
