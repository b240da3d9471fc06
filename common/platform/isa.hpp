#pragma once

#include <algorithm>
#include <string>
#include <vector>

namespace stripmlem {

/// The instruction sets chosen between at run time. kGeneric is whatever the compiler's flags give.
enum class Isa { kAvx512, kAvx2, kSse4, kNeon, kGeneric };

/// Those of this CPU, best first.
const std::vector<Isa>& supported_isas();
std::string isa_name(Isa isa);
/// The best one for an empty name. Throws InputError if the name is unknown or this CPU lacks it.
Isa choose_isa(const std::string& name);

/// Tells code what it is being compiled for.
template <int RegisterFloats, bool HasFma>
struct IsaTraits {
  static constexpr int kRegisterFloats = RegisterFloats;
  /// Floats that one loop step should take.
  static constexpr int kLanes = std::max(RegisterFloats, 8);
  static constexpr bool kHasFma = HasFma;
};

namespace detail {
#ifdef __x86_64__
template <class Body>
__attribute__((target("avx512f,avx512vl,avx512dq,avx512bw,avx2,fma,bmi2"), flatten)) void
run_avx512(const Body& body) {
  body(IsaTraits<16, true>{});
}
template <class Body>
__attribute__((target("avx2,fma,bmi2"), flatten)) void run_avx2(const Body& body) {
  body(IsaTraits<8, true>{});
}
template <class Body>
__attribute__((target("sse4.2"), flatten)) void run_sse4(const Body& body) {
  body(IsaTraits<4, false>{});
}
using Generic = IsaTraits<4, false>;
#else
using Generic = IsaTraits<4, true>;
#endif
}  // namespace detail

/// Calls `body(IsaTraits)`, compiled for `isa`. This gives plain C++ the machine's instruction set
/// without -march=native. It works by inlining, so Clang needs always_inline on what `body` calls,
/// and an OpenMP parallel region belongs outside `body`.
template <class Body>
void with_isa([[maybe_unused]] Isa isa, const Body& body) {
#ifdef __x86_64__
  if (isa == Isa::kAvx512) return detail::run_avx512(body);
  if (isa == Isa::kAvx2) return detail::run_avx2(body);
  if (isa == Isa::kSse4) return detail::run_sse4(body);
#endif
  body(detail::Generic{});
}

/// The same with this CPU's best one, for the set-up and the files. SSE4 has no code of its own
/// here.
template <class Body>
void with_best_isa(const Body& body) {
#ifdef __x86_64__
  static const Isa isa = supported_isas().front();
  if (isa == Isa::kAvx512) return detail::run_avx512(body);
  if (isa == Isa::kAvx2) return detail::run_avx2(body);
#endif
  body(detail::Generic{});
}

}  // namespace stripmlem
