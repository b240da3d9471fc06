// A build without MPI has one rank, for which every collective leaves its values as they are.
#include "common/platform/transport.hpp"

namespace stripmlem::transport {

std::string library() { return ""; }
Place start(int* /*argc*/, char*** /*argv*/) { return {}; }
void stop() {}
void sum(std::span<std::uint64_t> /*values*/) {}
void sum(std::span<double> /*values*/) {}
void sum_on_node(std::span<std::uint64_t> /*values*/) {}
double max(double value) { return value; }
std::string broadcast(std::string text, int /*from*/) { return text; }

}  // namespace stripmlem::transport
