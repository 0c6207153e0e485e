#pragma once

#include <optional>
#include <string>

namespace lyapscan::cli {

/// A Jupyter server whose jupyter-server-proxy passes a browser's requests on to the explorer.
struct JupyterProxy {
  std::string origin;  ///< as in https://hub.example.org, or empty if it is not known
  std::string base;    ///< as in /user/me/

  /// Reads the server's address, or its path alone. Throws InputError.
  static JupyterProxy parse(const std::string& address);
  /// Gives the server of the JupyterHub in which this process runs, if there is one.
  static std::optional<JupyterProxy> from_environment();

  /// The path under which the browser sees a port of this machine.
  [[nodiscard]] std::string prefix(int port) const;
};

}  // namespace lyapscan::cli
