// The few message-passing calls that Ranks needs. transport_mpi.cpp has them on MPI, and
// transport_none.cpp serves a build without it.
#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "common/event.hpp"

namespace stripmlem::transport {

struct Place {
  Share in_world;
  Share on_node;
};

std::string library();
Place start(int* argc, char*** argv);
void stop();

/// All-reduces, in place.
void sum(std::span<std::uint64_t> values);
void sum(std::span<double> values);
void sum_on_node(std::span<std::uint64_t> values);
double max(double value);

/// Rank `from`'s `text`.
std::string broadcast(std::string text, int from);

}  // namespace stripmlem::transport
