#pragma once

#include <functional>
#include <string>

#include "backends/reference/reference.hpp"
#include "validation/compare.hpp"

namespace stripmlem {

struct Verdict {
  Comparison comparison;   ///< Against the reference.
  std::string failure;     ///< Empty for a pass.
  bool bracketed = false;  ///< It passes only because rounding may move a pixel across Q = 9.
};

/// Judges one iteration against the reference's. `bracket` takes two more reference iterations, so
/// it is called only if the plain comparison fails.
Verdict validate(const Update& update, const Update& expected,
                 const std::function<reference::Bracket()>& bracket);

}  // namespace stripmlem
