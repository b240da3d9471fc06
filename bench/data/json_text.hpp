#pragma once

#include <nlohmann/json.hpp>
#include <string>

namespace stripmlem {

using Json = nlohmann::ordered_json;

/// JSON is UTF-8, so a byte of a name in another encoding becomes U+FFFD. An indent of -1 gives one
/// line.
inline std::string as_text(const Json& json, int indent = -1) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace);
}

}  // namespace stripmlem
