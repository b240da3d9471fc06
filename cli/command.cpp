#include "cli/command.hpp"

#include <CLI/CLI.hpp>
#include <algorithm>
#include <filesystem>

#include "common/errors/error.hpp"

namespace stripmlem {

Command::Command(const std::string& name, const std::string& summary, const std::string& examples)
    : app_(std::make_shared<CLI::App>(summary, name)) {
  app_->footer(examples);
  app_->set_version_flag("--version", "StripMLEM " STRIPMLEM_VERSION);
  app_->require_subcommand(0, 1);
#if CLI11_VERSION_MAJOR * 100 + CLI11_VERSION_MINOR >= 206
  app_->get_formatter()->enable_footer_formatting(false);
#endif
}

Command Command::subcommand(const std::string& name, const std::string& summary,
                            const std::string& examples) {
  return Command({app_, app_->add_subcommand(name, summary)->footer(examples)});
}

void Command::group(const std::string& heading) { app_->option_defaults()->group(heading); }

void Command::option(const std::string& names, const std::string& value, const std::string& help,
                     const Setter& set) {
  app_->add_option_function<std::string>(names, set, help)->type_name(value);
}

static void split_list(const std::string& items, const Command::Setter& set) {
  // CLI11's own splitting drops empty items, and so would accept "1e7,".
  for (size_t begin = 0; begin <= items.size();) {
    const size_t end = std::min(items.find(',', begin), items.size());
    set(items.substr(begin, end - begin));
    begin = end + 1;
  }
}

static CLI::Option* add_repeated(CLI::App& app, const std::string& names, const std::string& value,
                                 const std::string& help) {
  return app.add_option(names, CLI::callback_t(), help)
      ->type_name(value + "[,...]")
      ->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
}

void Command::list(const std::string& names, const std::string& value, const std::string& help,
                   const Setter& set) {
  add_repeated(*app_, names, value, help)->each([set](const std::string& items) {
    split_list(items, set);
  });
}

void Command::paths(const std::string& names, const std::string& help, const Setter& set) {
  add_repeated(*app_, names, "FILE", help)->each([names, set](const std::string& items) {
    if (std::error_code error; std::filesystem::exists(items, error)) return set(items);
    split_list(items, [&](const std::string& item) {
      if (item.empty()) throw InputError(names + " needs a file's name");
      set(item);
    });
  });
}

void Command::require_adjacent_positionals(const std::string& option) const {
  const std::vector<CLI::Option*>& order = app_->parse_order();
  const auto is_positional = [](const CLI::Option* one) { return one->get_positional(); };
  const auto first = std::ranges::find_if(order, is_positional);
  const auto end = std::find_if_not(first, order.end(), is_positional);
  const bool follows = end - first > 1 && first != order.begin() && first[-1]->check_name(option);
  if (follows || std::any_of(end, order.end(), is_positional)) {
    throw InputError("the event files must stand together, and not after " + option +
                     ", since an option takes one value; for several files, repeat " + option);
  }
}

void Command::path(const std::string& names, const std::string& help, std::string& path) {
  option(names, "FILE", help, [names, &path](const std::string& text) {
    if (text.empty()) throw InputError(names + " needs a file's name");
    path = text;
  });
}

void Command::flag(const std::string& names, const std::string& help, bool& value) {
  app_->add_flag(names, value, help);
}

void Command::positionals(const std::string& name, const std::string& help,
                          std::vector<std::string>& values) {
  app_->add_option(name, values, help)->type_name("FILE")->required();
}

bool Command::parse(int argc, char** argv, bool print) {
  try {
    app_->parse(argc, argv);
    return true;
  } catch (const CLI::Success& request) {
    if (print) app_->exit(request);
    return false;
  } catch (const CLI::ParseError& error) {
    throw InputError(std::string(error.what()) + "; see --help");
  }
}

bool Command::was_chosen() const { return app_->parsed(); }

}  // namespace stripmlem
