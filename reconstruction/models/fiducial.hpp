// The fiducial model of docs/specification.md, in which P and the sensitivity agree.
#pragma once

#include "common/scanner.hpp"
#include "io/events/cut.hpp"

namespace stripmlem {

enum class SystemModel { kPaper, kFiducial, kBinned };

/// "paper", "fiducial" or "binned". Throws InputError for anything else.
SystemModel find_system_model(const std::string& name);

/// L/2 - σ_z. Throws InputError if that leaves nothing of the strips.
double fiducial_reach(const Scanner& scanner);

/// Whether the model's own cut hides that of an analysis, but for 1% of the events or so.
inline bool suits_fiducial_model(const Scanner& scanner, const Cut& cut) {
  return cut.nearest() >= fiducial_reach(scanner) - 0.003 * scanner.length;
}

/// Whether the model keeps an event. `reach` is fiducial_reach().
inline bool is_fiducial(const Event& e, double reach) {
  return e.z_u >= -reach && e.z_u <= reach && e.z_d >= -reach && e.z_d <= reach;
}

/// Removes those that the model leaves out from event number `first` on, and returns their number.
std::uint64_t cut_to_fiducial(const Scanner& scanner, Events& events, std::size_t first);

/// S′ at each pixel's centre. It has the same bits on every machine. `threads` 0 means
/// default_threads().
Image fiducial_sensitivity(const Scanner& scanner, int threads = 0);

}  // namespace stripmlem
