#pragma once

namespace stripmlem {

/// What the environment tells of a launcher such as mpirun or srun.
struct Launch {
  long copies = 0;          ///< Of this program; 0 if no launcher says.
  const char* source = "";  ///< The variable that says so.
  bool has_mpi = false;     ///< Whether it offers MPI a way to join them.
};

/// STRIPMLEM_ALONE hides any launcher.
Launch find_launch();

}  // namespace stripmlem
