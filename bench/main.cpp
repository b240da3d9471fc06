#include "bench/benchmark.hpp"
#include "cli/program.hpp"

int main(int argc, char** argv) {
  return stripmlem::run_program("bench", argc, argv, stripmlem::run_bench);
}
