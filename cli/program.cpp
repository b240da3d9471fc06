#include "cli/program.hpp"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <optional>
#include <string>

#include "cli/terminal.hpp"
#include "common/errors/error.hpp"
#include "common/platform/launcher.hpp"
#include "common/platform/machine.hpp"
#include "common/platform/system.hpp"
#include "io/output_file.hpp"

namespace stripmlem {
namespace {

// This runs before the constructors of libraries, and so before OpenMP pins the main thread.
SM_BEFORE_LIBRARIES(note_given_cpus);

}  // namespace

int run_program(const char* name, int argc, char** argv,
                const std::function<int(int argc, char** argv, const Ranks& ranks)>& program) {
  remove_temporaries_on_signal();
  std::optional<Ranks> ranks;
  try {
    // One copy needs no MPI, and a launcher lets only one program of a script start it.
    if (find_launch().copies == 1) {
      ranks.emplace();
    } else {
      ranks.emplace(&argc, &argv);
    }
    // PoCL starts a thread per CPU of the machine unless told otherwise. The second name is its
    // newer one.
    for (const char* variable : {"POCL_MAX_PTHREAD_COUNT", "POCL_CPU_MAX_CU_COUNT"}) {
      const int threads =
          ranks->count() > 1 ? ranks->threads() : std::min(usable_cpus(), thread_limit());
      setenv(variable, std::to_string(threads).c_str(), 0);
    }
    int status = 0;
    ranks->run_collectively([&] {
      status = program(argc, argv, *ranks);
      if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) {
        throw std::runtime_error("cannot write to standard output");
      }
    });
    return status;
  } catch (const std::exception& error) {
    if (!ranks || ranks->is_root()) print_error(name, error);
    return dynamic_cast<const InputError*>(&error) != nullptr ? 2 : 1;
  }
}

}  // namespace stripmlem
