#include "cli/program.hpp"

#include <cstdio>
#include <cstdlib>
#include <optional>
#include <string>

#include "common/error.hpp"
#include "common/io/output_file.hpp"

namespace stripmlem {

int run_program(const char* name, int argc, char** argv,
                const std::function<int(int argc, char** argv, const Ranks& ranks)>& program) {
  remove_temporaries_on_signal();
  std::optional<Ranks> ranks;
  try {
    ranks.emplace(&argc, &argv);
    if (ranks->count() > 1) {
      // PoCL starts a thread per CPU unless told otherwise. The second name is its newer one.
      for (const char* variable : {"POCL_MAX_PTHREAD_COUNT", "POCL_CPU_MAX_CU_COUNT"}) {
        setenv(variable, std::to_string(ranks->threads()).c_str(), 0);
      }
    }
    int status = 0;
    ranks->together([&] {
      status = program(argc, argv, *ranks);
      if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) {
        throw std::runtime_error("cannot write to standard output");
      }
    });
    return status;
  } catch (const std::exception& error) {
    if (!ranks || ranks->is_root()) std::fprintf(stderr, "%s: %s\n", name, explain(error).c_str());
    return dynamic_cast<const InputError*>(&error) != nullptr ? 2 : 1;
  }
}

}  // namespace stripmlem
