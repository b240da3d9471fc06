// The path that release 1.0.0 installed this header under.
#pragma once

#include "common/platform/ranks.hpp"
