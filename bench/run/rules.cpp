#include "bench/run/rules.hpp"

#include <nlohmann/json.hpp>

#include "bench/run/build_info.hpp"

namespace stripmlem {

std::string as_text(const Json& json, int indent) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace);
}

const Json& rules() {
  static const Json parsed = Json::parse(kRules);
  return parsed;
}

Json traits_of(const Result& row) {
  return {{"api", row.api},
          {"schedule", row.schedule},
          {"gpu", row.device.is_gpu},
          {"one_lane", row.asked_isa == kOneLane},
          {"same_work", row.same_work},
          {"in_cells", row.placement.events_in_cells > 0},
          {"users", !row.plugin.empty()}};
}

std::string published_by() { return rules().at("published").at("by"); }

std::vector<std::uint64_t> paper_sizes() {
  std::vector<std::uint64_t> sizes;
  for (const Json& row : rules().at("published").at("rows")) sizes.push_back(row[0]);
  return sizes;
}

std::optional<Published> published(std::uint64_t events) {
  for (const Json& row : rules().at("published").at("rows")) {
    if (row[0] == events) return Published{row[1], row[2], row[3]};
  }
  return std::nullopt;
}

Published published_per_event() {
  const std::uint64_t size = paper_sizes().front();
  const Published first = *published(size);
  const auto events = static_cast<double>(size);
  return {first.cpu / events, first.gpu_thread / events, first.gpu_warp / events};
}

}  // namespace stripmlem
