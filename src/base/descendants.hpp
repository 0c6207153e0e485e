#pragma once

namespace lyapscan {

/// Sends a signal to the programs that this process is running, and to those that they are running.
/// A program from `start_program` is not among them, since it has been given up for adoption.
void signal_descendants(int signal);

}  // namespace lyapscan
