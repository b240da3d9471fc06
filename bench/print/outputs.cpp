#include "bench/print/outputs.hpp"

#include <fmt/format.h>

#include "bench/data/checksum.hpp"
#include "cli/terminal.hpp"
#include "common/errors/message.hpp"
#include "io/output_file.hpp"
#include "io/source.hpp"

namespace stripmlem {
namespace {

std::optional<std::filesystem::file_time_type> last_change(const std::string& path) {
  std::error_code error;
  const auto time = std::filesystem::last_write_time(path, error);
  return error ? std::nullopt : std::optional(time);
}

PartialFile companion(const std::string& output, const ResumedRun& earlier) {
  if (earlier.companions.empty()) return {};
  for (const PartialFile& file : PartialFile::abandoned(output)) {
    std::error_code ignored;
    if (!std::filesystem::is_empty(file.name(), ignored) &&
        std::ranges::count(earlier.companions, checksum(read_whole(file.name()))) > 0)
      return file;
  }
  return {};
}

}  // namespace

Outputs::Outputs(const Paths& paths, const ResumedRun& earlier) {
  for (const auto& [format, path] : {std::pair{Format::kCsv, paths.csv},
                                     {Format::kMarkdown, paths.markdown},
                                     {Format::kJson, paths.json}}) {
    if (path.empty()) continue;
    outputs_.push_back({format, path, last_change(path), !is_stream(path),
                        format == Format::kJson ? earlier.file : companion(path, earlier)});
  }
}

void Outputs::keep(const Content& content) {
  std::vector<std::string> companions;
  for (Output& output : outputs_) {
    if (!output.keeps_partial) continue;
    try {
      const std::string text = content(output.format, companions);
      output.partial.write(output.path, text);
      companions.push_back(checksum(text));
    } catch (const std::runtime_error& error) {  // The file itself may still be writable.
      warn({std::string(error.what()) + "; an interruption would lose the rows"});
      output.keeps_partial = false;
    }
  }
}

void Outputs::finish(const Content& content) {
  std::vector<std::string> errors;
  std::vector<std::string> survivors;
  for (Output& output : outputs_) {
    try {
      const Stamp now = last_change(output.path);
      if (!is_stream(output.path) && now && now != output.at_start) {
        std::filesystem::path stem = output.path;
        const std::string other =
            first_unused(stem.replace_extension(), std::filesystem::path(output.path).extension());
        warn({fmt::format(
            "{} has changed during this run and is left alone; this run's rows are in {}",
            output.path, other)});
        output.path = other;
      }
      write_file(output.path, content(output.format, {}));
      output.partial.remove();
      if (!is_stream(output.path)) survivors.push_back(output.path);
    } catch (const std::runtime_error& error) {
      errors.push_back(explain(error));
      if (output.partial.name().empty()) continue;
      if (output.keeps_partial) {
        survivors.push_back(output.partial.name());
      } else {
        errors.push_back(output.partial.name() + " holds only the first of the rows");
      }
    }
  }
  if (errors.empty()) return;
  if (!survivors.empty()) errors.push_back("the rows are kept in " + listed(survivors));
  throw std::runtime_error(listed(errors, "; "));
}

void Outputs::salvage(const Content& content) {
  keep(content);
  for (const Output& output : outputs_) {
    if (output.partial.name().empty()) continue;
    fmt::print(stderr, "{} are kept in {}.\n", output.keeps_partial ? "They" : "Only the first",
               printable(output.partial.name()));
  }
  for (const Output& output : outputs_) {
    if (is_stream(output.path)) write_file(output.path, content(output.format, {}));
  }
}

}  // namespace stripmlem
