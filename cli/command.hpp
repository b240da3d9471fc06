#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace CLI {
class App;
}

namespace stripmlem {

/// A command line. It wraps CLI11, which is slow to compile, and hands values over as text, so that
/// each error can name its flag and the valid choices.
class Command {
 public:
  using Setter = std::function<void(const std::string&)>;

  Command(const std::string& name, const std::string& summary, const std::string& examples);

  Command subcommand(const std::string& name, const std::string& summary,
                     const std::string& examples);
  /// Options added from now on stand under this heading in --help.
  void group(const std::string& heading);

  void option(const std::string& names, const std::string& value, const std::string& help,
              const Setter& set);
  /// `set` is called for each item of a list with commas. The option may be repeated.
  void list(const std::string& names, const std::string& value, const std::string& help,
            const Setter& set);
  /// The same for files' names. A file that exists may have a comma in its name.
  void paths(const std::string& names, const std::string& help, const Setter& set);
  /// A file's name, which may not be empty.
  void path(const std::string& names, const std::string& help, std::string& path);
  void flag(const std::string& names, const std::string& help, bool& value);
  void positionals(const std::string& name, const std::string& help,
                   std::vector<std::string>& values);

  /// Returns false if --help or --version is all that was asked for; their text goes to standard
  /// output if `print`. Throws InputError for bad usage.
  bool parse(int argc, char** argv, bool print);
  /// After parse(): throws InputError unless the positional arguments stand together. Several that
  /// directly follow `option` look like more values of it, and are refused too.
  void require_adjacent_positionals(const std::string& option) const;
  /// For a subcommand, after parse().
  bool was_chosen() const;

 private:
  explicit Command(std::shared_ptr<CLI::App> app) : app_(std::move(app)) {}

  std::shared_ptr<CLI::App> app_;
};

}  // namespace stripmlem
