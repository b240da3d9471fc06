#pragma once

#include <cstdint>

#include "common/event.hpp"
#include "common/kernel/types.h"
#include "common/scanner.hpp"

namespace stripmlem {

/// Which of the kernels' arithmetics a back end uses.
enum class Arithmetic {
  kCpu,      ///< Polynomials for the exponential.
  kGpu,      ///< The device's own 2^x.
  kBitwise,  ///< Only exactly specified operations.
};

/// The scanner for the float kernels, and what turns their results back into physical ones.
struct HostMetrics : ScannerMetrics {
  HostMetrics(const Scanner& scanner, std::uint64_t events, Arithmetic kind);

  Arithmetic arithmetic;
  bool allows_series;  ///< Whether the exponential is the one that series.h uses.
  double log_scale;    ///< ln of the specification's P over the kernels' P·c.
};

/// The one routine that derives per-event quantities. It works in doubles with +, -, *, / and √
/// alone, so that every host gets the same bits.
class EventPacker {
 public:
  explicit EventPacker(const Scanner& scanner);

  [[gnu::always_inline]] PackedEvent operator()(const Event& e) const {
    const double z_u = e.z_u;
    const double t = (z_u - e.z_d) * per_diameter_;
    const double y = -0.5 * per_pixel_ * e.dl / __builtin_sqrt(1 + t * t);
    const double z = 0.5 * per_pixel_ * (z_u + e.z_d) + y * t;
    const int row = nearest(middle_row_ - y, middle_row_);
    const int col = nearest(middle_col_ + z, middle_col_);
    return {narrow(t), narrow(y - (middle_row_ - row)), narrow(z - (col - middle_col_)),
            static_cast<unsigned int>(row << 16 | col)};
  }

 private:
  [[gnu::always_inline]] static int nearest(double position, double middle) {
    const double above = position > 0 ? position : 0;
    return static_cast<int>((above < 2 * middle ? above : 2 * middle) + 0.5);  // NOLINT
  }
  // Tiny values become 0, so that no product of them is denormal: devices differ on those.
  [[gnu::always_inline]] static float narrow(double x) {
    const auto narrowed = static_cast<float>(x);
    return __builtin_fabsf(narrowed) < 1e-12f ? 0.0f : narrowed;
  }

  double per_diameter_;
  double per_pixel_;
  double middle_row_;
  double middle_col_;
};

/// All events, packed, in their own order.
Buffer<PackedEvent> pack_events(const Scanner& scanner, EventSpan events, int threads);

}  // namespace stripmlem
