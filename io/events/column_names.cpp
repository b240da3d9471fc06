#include "io/events/column_names.hpp"

#include <algorithm>
#include <map>

#include "io/text.hpp"

namespace stripmlem {
namespace {

constexpr std::size_t kTimeRole = 3;

/// 0, 1, 2 or kTimeRole for a name of z_u, z_d, Δl or Δt, whatever its case and punctuation.
std::optional<std::size_t> role_of(std::string_view field) {
  static const std::map<std::string, std::size_t> roles = {
      {"zu", 0},         {"zup", 0},        {"zupper", 0},     {"up", 0},
      {"zd", 1},         {"zdn", 1},        {"zdown", 1},      {"zlower", 1},
      {"down", 1},       {"dl", 2},         {"deltal", 2},     {"Δl", 2},
      {"δl", 2},         {"∆l", 2},         {"dt", kTimeRole}, {"deltat", kTimeRole},
      {"Δt", kTimeRole}, {"δt", kTimeRole}, {"∆t", kTimeRole}};
  std::string name = lower_case(trim(field.substr(0, field.find_first_of("[("))));
  std::erase_if(name, [](char c) { return c == '_' || c == '-' || c == ' '; });
  const auto found = roles.find(name);
  return found == roles.end() ? std::nullopt : std::optional(found->second);
}

/// What stands in brackets after a name.
std::string unit_of(std::string_view name) {
  const std::size_t open = name.find_first_of("[(");
  if (open == name.npos) return "";
  name.remove_prefix(open + 1);
  return lower_case(trim(name.substr(0, name.find_first_of("])"))));
}

}  // namespace

bool is_event_column(std::string_view name) { return role_of(name).has_value(); }

EventColumns find_columns(const std::vector<std::string>& names, const std::string& source) {
  static const std::map<std::string, double> lengths = {{"mm", 1}, {"cm", 10}, {"m", 1000}};
  static const std::map<std::string, double> times = {{"ps", kMillimetresPerPicosecond},
                                                      {"ns", 1000 * kMillimetresPerPicosecond}};
  const auto fail = [&](const std::string& cause) { refuse("{}: {}", source, cause); };
  const auto count = [&](std::size_t role) { return std::ranges::count(names, role, role_of); };
  const bool has_time = count(2) == 0 && count(kTimeRole) > 0;
  EventColumns columns{names.size()};
  std::vector<double> named_lengths;
  for (std::size_t i = 0; i < 3; ++i) {
    const std::size_t role = i == 2 && has_time ? kTimeRole : i;
    if (count(role) != 1)
      fail(fmt::format("the header {} must {} once each", quote(listed(names, ",")), kColumnNames));
    columns.place.at(i) = std::ranges::find(names, role, role_of) - names.begin();
    const std::string unit = unit_of(names[columns.place.at(i)]);
    const auto& known = role == kTimeRole ? times : lengths;
    if (known.contains(unit)) {
      columns.named_scale.at(i) = known.at(unit);
      if (role != kTimeRole) named_lengths.push_back(known.at(unit));
    } else if (role == kTimeRole) {
      fail("the column dt needs its unit, as in dt [ps] or dt [ns]");
    } else if (!unit.empty()) {
      fail(fmt::format("the header's units must be mm, cm or m, and ps or ns for dt; {} is none",
                       quote(unit)));
    }
  }
  // One of the three without a unit has that of the others.
  for (double& scale : columns.named_scale) {
    if (scale != 0 || named_lengths.empty()) continue;
    if (named_lengths.front() != named_lengths.back())
      fail("the header's units differ, so each column needs its own");
    scale = named_lengths.front();
  }
  for (const auto& [name, scale] : lengths) {
    if (columns.named_scale[0] == scale) columns.unit = find_unit(name);
  }
  return columns;
}

}  // namespace stripmlem
