#include <cstdlib>

#include "backends/list.hpp"
#include "common/errors/message.hpp"
#include "validation/tests/catch.hpp"

bool runs_here(const std::string& backend) {
  const stripmlem::BackendInfo& info = stripmlem::find_backend(backend);
  if (!devices_or_none(info).empty()) return true;
  const char* listed = std::getenv("STRIPMLEM_REQUIRE");
  const std::string required = listed != nullptr ? listed : "";
  CAPTURE(backend, required, input_error_of(info.devices));
  CHECK(required.find(stripmlem::lower_case(info.api)) == std::string::npos);
  return false;
}

bool skip_without(const std::string& backend) {
  if (runs_here(backend)) return false;
  WARN("skipped: " << backend << " cannot run here");
  return any_test_skipped = true;
}
