#pragma once

#include <functional>

#include "common/iteration.hpp"

namespace stripmlem::test {

/// The last of `count` iterations from `rho`. `observe` gets each.
inline Update iterate(Backend& backend, const Image& rho, int count,
                      const std::function<void(const Update&)>& observe = {}) {
  Update update{rho};
  for (int i = 0; i < count; ++i) {
    update = backend.iterate(update.image);
    if (observe) observe(update);
  }
  return update;
}

}  // namespace stripmlem::test
