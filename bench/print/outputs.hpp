#pragma once

#include <filesystem>
#include <functional>

#include "bench/plan/resume.hpp"

namespace stripmlem {

/// A run's files. Until the run ends, each has a partial copy, so nothing that kills the process
/// loses a row. No file of another run is replaced or removed.
class Outputs {
 public:
  enum class Format { kCsv, kMarkdown, kJson };
  /// The JSON lists the checksums of the other partial files.
  using Content = std::function<std::string(Format, const std::vector<std::string>& companions)>;

  struct Paths {
    std::string csv, markdown, json;  ///< Each may be empty.
  };

  /// Takes over the partial files of `earlier`.
  Outputs(const Paths& paths, const ResumedRun& earlier);

  /// Writes the partial files.
  void keep(const Content& content);
  /// Writes the files themselves. If one fails, it still writes the others, and then throws an
  /// error that says where the rows are.
  void finish(const Content& content);
  /// For a run that ends early: serves the streams, and says where the partial files are.
  void salvage(const Content& content);

 private:
  using Stamp = std::optional<std::filesystem::file_time_type>;
  struct Output {
    Format format;
    std::string path;
    Stamp at_start;      ///< Of the file that this run is meant to replace.
    bool keeps_partial;  ///< If so, `partial` has all that keep() was last given.
    PartialFile partial;
  };

  std::vector<Output> outputs_;  ///< The JSON is last.
};

}  // namespace stripmlem
