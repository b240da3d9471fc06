// docs/specification.md, literally, in doubles. It shares no kernel code with the other back ends,
// so that it can catch their mistakes.
#pragma once

#include <cstdint>

#include "common/backend.hpp"

namespace stripmlem::reference {

/// P of one event at the point (y, z), in mm.
double kernel(const Scanner& scanner, const Event& event, double y, double z);

struct Iteration {
  Update update;
  std::uint64_t pixels = 0;  ///< Pixels inside the ellipses, summed over the events.
  int threads = 0;           ///< That ran.

  /// Adds the iteration over further events.
  Iteration& operator+=(const Iteration& more);
};

/// `cut` is the largest Q inside an ellipse. Bitwise mode's is 9.
Iteration iterate(const Scanner& scanner, EventSpan events, const Image& rho, int threads,
                  double cut = kEllipseCut);

/// The same from each of several images, for which it evaluates P once.
std::vector<Iteration> iterate_each(const Scanner& scanner, EventSpan events,
                                    std::span<const Image> images, int threads);

/// P jumps at Q = 9, so rounding can move a pixel across the edge. These are bounds on the result
/// of an iteration in which each pixel's cut lies anywhere within 9·(1 ± 1e-5).
struct Bracket {
  Update low;
  Update high;
};

Bracket bracket(const Scanner& scanner, EventSpan events, const Image& rho, int threads);

}  // namespace stripmlem::reference
