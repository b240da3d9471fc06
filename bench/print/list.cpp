#include "bench/print/list.hpp"

#include <fmt/format.h>

#include "backends/devices.hpp"
#include "bench/plan/selection.hpp"
#include "bench/print/table.hpp"
#include "cli/terminal.hpp"
#include "common/errors/message.hpp"
#include "common/platform/isa.hpp"

namespace stripmlem {

std::string list_backends(std::size_t width) {
  Table table({"back end", "default", "bitwise", "device; schedule"}, {});
  for (const BackendInfo& info : all_backends()) {
    try {
      int number = 0;
      for (const Device& device : info.devices()) {
        const bool runs =
            runs_by_default(info, device) && !device.is_accelerator && device.unavailable.empty();
        table.add({info.name, runs ? "yes" : "no", info.has_bitwise ? "yes" : "no",
                   fmt::format("{} {}: {}{}", device_kind(device), number, device.name,
                               !device.unavailable.empty() ? "; unavailable: " + device.unavailable
                               : number == 0               ? "; " + info.summary
                                                           : "")});
        ++number;
      }
    } catch (const std::runtime_error& error) {
      table.add({info.name, "-", "-", std::string("unavailable: ") + error.what()});
    }
  }
  std::vector<std::string> isas;
  for (const Isa isa : supported_isas()) isas.push_back(isa_name(isa));
  return wrap(fmt::format("{}\nInstruction sets: {}\n", table.render({}), listed(isas)), width);
}

}  // namespace stripmlem
