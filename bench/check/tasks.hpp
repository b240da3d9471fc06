// What stripmlem-check does in its child processes. It never opens a device itself.
#pragma once

#include "common/ranks.hpp"

namespace stripmlem::self_test {

/// The first argument of such a process. The others are one of these:
///
/// - `machine FILE` describes the machine, and lists the rows of a default run in FILE.
/// - `conformance BACKEND DEVICE` runs the conformance suite.
/// - `iterate BACKEND DEVICE` validates one small iteration, for a sanitizer.
/// - `probe BACKEND DEVICE` runs only FMAs, which shows whether a tool can attach.
/// - `bench FLAGS...` is bench, but runs a back end only where a default run would.
inline constexpr const char* kTaskFlag = "--task";

/// `argv` starts at the task's name. Returns the exit status.
int run_task(int argc, char** argv, const Ranks& ranks);

}  // namespace stripmlem::self_test
