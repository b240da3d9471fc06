#pragma once

#include <functional>

#include "common/ranks.hpp"

namespace stripmlem {

/// The body of main(): starts MPI if launched by it, runs `program`, and turns an exception on any
/// rank into one message and the exit status. That is 2 for an InputError, and otherwise 1.
int run_program(const char* name, int argc, char** argv,
                const std::function<int(int argc, char** argv, const Ranks& ranks)>& program);

}  // namespace stripmlem
