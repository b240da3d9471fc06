// Stands in for NVIDIA's management library. Tests set `mock_nvml`.
#include "validation/tests/mock_nvml.hpp"

#include <cstring>

extern "C" {

MockNvml mock_nvml;

int nvmlInit_v2() { return 0; }
int nvmlShutdown() { return 0; }

int nvmlDeviceGetHandleByPciBusId_v2(const char* bus_id, void** device) {
  *device = &mock_nvml;
  return std::strcmp(bus_id, "0000:3B:00.0") == 0 ? 0 : 6;
}

int nvmlSystemGetDriverVersion(char* text, unsigned int size) {
  std::strncpy(text, "550.54.15", size);
  return 0;
}

int nvmlDeviceGetClockInfo(void* /*device*/, int kind, unsigned int* mhz) {
  *mhz = kind == 1 ? mock_nvml.mhz : 1215;
  return 0;
}

int nvmlDeviceGetMaxClockInfo(void* /*device*/, int /*kind*/, unsigned int* mhz) {
  *mhz = 1410;
  return 0;
}

int nvmlDeviceGetEnforcedPowerLimit(void* /*device*/, unsigned int* milliwatts) {
  *milliwatts = 250'000;
  return 0;
}

int nvmlDeviceGetTotalEnergyConsumption(void* /*device*/, unsigned long long* total) {
  *total = mock_nvml.millijoules;
  return mock_nvml.has_energy ? 0 : 3;
}

// The names of a driver before 535.
int nvmlDeviceGetCurrentClocksThrottleReasons(void* /*device*/, unsigned long long* reasons) {
  *reasons = mock_nvml.reasons;
  return 0;
}

int nvmlDeviceGetComputeRunningProcesses_v2(void* /*device*/, unsigned int* count, void* /*list*/) {
  *count = mock_nvml.processes;
  return 7;
}
}
