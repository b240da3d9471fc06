#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace stripmlem::self_test {

struct Outcome {
  int status = 0;  ///< The exit status, or 128 and the signal that ended it.
  bool timed_out = false;
  std::string output;  ///< Standard output and error.

  std::string last_line() const;
};

/// Runs a command, and appends it and its output to `log`. After `seconds`, or once a
/// DeferredSignal has come, it ends the command with all its children.
Outcome run(const std::vector<std::string>& command, const std::filesystem::path& log,
            double seconds);

/// A program on PATH or in the CUDA toolkit's usual place; "" if there is none.
std::string find_tool(const std::string& name);

}  // namespace stripmlem::self_test
