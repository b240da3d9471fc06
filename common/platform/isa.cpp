#include "common/platform/isa.hpp"

#include <array>

#include "common/errors/message.hpp"

namespace stripmlem {

const std::vector<Isa>& supported_isas() {
  static const std::vector<Isa> isas = [] {
    std::vector<Isa> found;
#if defined(__x86_64__)
    // These are what Highway's targets take. Its own test is in its library, whose start-up alone
    // takes 12 ms in version 1.0.
    __builtin_cpu_init();
    const bool sse4 = __builtin_cpu_supports("sse4.2");
    const bool avx2 = sse4 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                      __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
    const bool avx512 = avx2 && __builtin_cpu_supports("avx512vl") &&
                        __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw");
    if (avx512) found.push_back(Isa::kAvx512);
    if (avx2) found.push_back(Isa::kAvx2);
    if (sse4) found.push_back(Isa::kSse4);
#elif defined(__aarch64__)
    found.push_back(Isa::kNeon);
#endif
    if (found.empty()) found.push_back(Isa::kGeneric);
    return found;
  }();
  return isas;
}

std::string isa_name(Isa isa) {
  constexpr std::array kNames = {"avx512", "avx2", "sse4", "neon", "generic"};
  return kNames.at(static_cast<std::size_t>(isa));
}

Isa choose_isa(const std::string& name) {
  std::vector<std::string> choices;
  for (const Isa isa : supported_isas()) {
    if (name.empty() || name == isa_name(isa)) return isa;
    choices.push_back(isa_name(isa));
  }
  refuse("{} '{}' is not an instruction set of this CPU; choose from: {}", option::kIsa, name,
         listed(choices));
}

}  // namespace stripmlem
