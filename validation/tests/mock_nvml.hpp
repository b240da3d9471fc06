#pragma once

struct MockNvml {
  unsigned long long millijoules = 5000;
  bool has_energy = true;
  unsigned long long reasons = 1;  ///< Idle.
  unsigned int processes = 1;
  unsigned int mhz = 1410;
};
