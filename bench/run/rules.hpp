// The rules that bench shares with the report, from python/stripmlem_report/rules.json, and the
// timing table of P. Białas et al., arXiv:1502.07478, which is part of them.
#pragma once

#include <cstdint>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <vector>

#include "bench/run/result.hpp"

namespace stripmlem {

using Json = nlohmann::ordered_json;

/// JSON is UTF-8, so a byte of a name in another encoding becomes U+FFFD. An indent of -1 gives one
/// line.
std::string as_text(const Json& json, int indent = -1);

const Json& rules();

/// What the rules ask of a row. The JSON has them too, for the report.
Json traits_of(const Result& row);

/// Milliseconds per iteration, as published.
struct Published {
  double cpu, gpu_thread, gpu_warp;
};

/// By whom, and on which machine.
std::string published_by();
std::vector<std::uint64_t> paper_sizes();
std::optional<Published> published(std::uint64_t events);
/// From its first row. The others agree within 0.3%.
Published published_per_event();

}  // namespace stripmlem
