#include "common/platform/launcher.hpp"

#include <cstdlib>
#include <initializer_list>

namespace stripmlem {

Launch find_launch() {
  const auto is_set = [](const char* name) { return std::getenv(name) != nullptr; };
  if (is_set("STRIPMLEM_ALONE")) return {};
  Launch launch{.has_mpi =
                    is_set("OMPI_COMM_WORLD_SIZE") || is_set("PMI_SIZE") || is_set("PMIX_RANK")};
  // MPI's own launchers come first, as they may run inside a scheduler's step. SLURM_NTASKS is not
  // here: a batch script, which runs once, has it too.
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE",
                           "FLUX_JOB_SIZE", "JSM_NAMESPACE_SIZE", "SLURM_STEP_NUM_TASKS"}) {
    if (!is_set(name)) continue;
    launch.copies = std::strtol(std::getenv(name), nullptr, 10);
    launch.source = name;
    break;
  }
  return launch;
}

}  // namespace stripmlem
