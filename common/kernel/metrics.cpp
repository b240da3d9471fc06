#include "common/kernel/metrics.hpp"

#include <bit>
#include <cmath>
#include <numbers>

#include "common/backend.hpp"

namespace stripmlem {
namespace {

// The fit of exp_chain() in elementary.h.
constexpr double kChainGain = 0.04904962465218819;
constexpr double kChainOffset = 0.42308714767597827;
constexpr double kChainScale = 0.0021844708953898005;

}  // namespace

static_assert(kBitwiseUnitBits == Update::kExactBits);

HostMetrics::HostMetrics(const Scanner& scanner, std::uint64_t events, Arithmetic kind)
    : ScannerMetrics{}, arithmetic(kind) {
  // While |2⟨o,b⟩| is below ⟨a,a⟩ at y = 0, Cauchy-Schwarz keeps Q - M²/N within [0, 9], the range
  // of the chain. Only scanners with σ_z near R/3 are outside it.
  const bool use_chain = kind != Arithmetic::kGpu && kernel_bounds(scanner).perturbation <= 1;
  const double exp_gain = use_chain ? kChainGain : std::numbers::log2e;
  const double pixel_step = std::sqrt(exp_gain) * scanner.pixel / scanner.sigma_z;
  const double ratio = scanner.sigma_z / scanner.sigma_dl;
  // As fine as 2^62 allows: the totals of all pixels add up to the number of events.
  const int unit_bits = kind == Arithmetic::kBitwise
                            ? int{kBitwiseUnitBits}
                            : 62 - static_cast<int>(std::bit_width(events));

  // Bitwise mode keeps the plain cut, on which its documented digests rest.
  const double half_cut = kind == Arithmetic::kBitwise ? 4.5 : kEllipseCut / 2;

  rows = scanner.rows();
  cols = scanner.cols();
  pitch = cols + 1;
  chain = use_chain ? 1 : 0;
  step = static_cast<float>(pixel_step);
  beta2_max = static_cast<float>(half_cut * exp_gain);
  offset = use_chain ? static_cast<float>(kChainOffset) : 0.0f;
  gain = static_cast<float>(exp_gain);
  kappa = static_cast<float>(2 * ratio * ratio);
  top = static_cast<float>(Grid(scanner).y(0) / scanner.radius);
  per_radius = static_cast<float>(scanner.pixel / scanner.radius);
  per_radius_step = static_cast<float>(scanner.pixel / scanner.radius / pixel_step);
  half_width = static_cast<float>(std::sqrt(4.5) * scanner.sigma_z / scanner.pixel);
  half_height = static_cast<float>(1.5 * scanner.sigma_dl / scanner.pixel);
  unit = std::ldexp(1.0f, unit_bits);

  allows_series = kind == Arithmetic::kGpu || (kind == Arithmetic::kCpu && use_chain);
  log_scale = -half_cut -
              std::log((use_chain ? kChainScale : 1) * 2 * std::numbers::pi * std::numbers::pi *
                       scanner.sigma_z * scanner.sigma_dl * std::numbers::sqrt2 * scanner.radius);
}

EventPacker::EventPacker(const Scanner& scanner)
    : per_diameter_(0.5 / scanner.radius),
      per_pixel_(1 / scanner.pixel),
      middle_row_((scanner.rows() - 1) / 2.0),
      middle_col_((scanner.cols() - 1) / 2.0) {}

Buffer<PackedEvent> pack_events(const Scanner& scanner, EventSpan events, int threads) {
  const EventPacker pack(scanner);
  Buffer<PackedEvent> packed(events.size());
#pragma omp parallel for num_threads(threads)
  for (std::size_t i = 0; i < events.size(); ++i) packed[i] = pack(events[i]);
  return packed;
}

}  // namespace stripmlem
