#include "cli/stripmlem/image_files.hpp"

#include <fmt/format.h>

#include <filesystem>

#include "common/errors/message.hpp"
#include "io/images/image_file.hpp"
#include "io/output_file.hpp"
#include "io/source.hpp"

namespace stripmlem {
namespace {

/// image.png becomes image-5.png.
std::string numbered(std::filesystem::path path, int iteration) {
  return path.replace_filename(
      fmt::format("{}-{}{}", path.stem().string(), iteration, path.extension().string()));
}

/// A stream has no name that could tell its reader of an interruption.
std::string as_file(const std::string& output) {
  return is_stream(output) ? "stripmlem" + output_extension(output) : output;
}

/// A name that no file has, for the image that resumes a run.
std::string resumable_name(const std::string& output, const std::string& mark) {
  return first_unused(std::filesystem::path(output).replace_extension().string() + "-" + mark,
                      ".nrrd");
}

/// A word as a shell takes it, and not as a flag.
std::string for_shell(std::string word) {
  if (word.starts_with('-')) word = "./" + word;
  const auto is_plain = [](char c) {
    return std::isalnum(c & 0xFF) != 0 ||
           std::string_view("_-./+,:@").find(c) != std::string_view::npos;
  };
  if (std::ranges::all_of(word, is_plain)) return word;
  std::string quoted = "'";
  for (const char c : word) quoted += c == '\'' ? std::string("'\\''") : std::string(1, c);
  return quoted + "'";
}

ImageNotes notes_on(const Reconstruction& state) {
  return {{"model", state.model},
          {"corrections", state.corrections},
          {"iterations", fmt::format("{}, {}", state.iteration, method_of(state))},
          {"stop", state.iteration == state.planned_iterations
                       ? state.stop
                       : "none; the run went on, or was interrupted"}};
}

/// The iterations of plain MLEM that the run has left. k with momentum go as far as k + k²/8.
int iterations_left(const Reconstruction& state) {
  const auto plain = [&](int k) { return state.is_cross_validated ? k + k * k / 8 : k; };
  return std::max(plain(state.planned_iterations) - plain(state.iteration), 1);
}

}  // namespace

Previews::~Previews() {
  if (!is_pending_ || std::uncaught_exceptions() == 0) return;
  for (const std::string& name : files_.named()) {
    const std::string other = unused_name(name, "unchecked");
    if (std::rename(name.c_str(), other.c_str()) == 0)
      std::fprintf(stderr, "stripmlem: the last preview is kept in %s\n", printable(other).c_str());
  }
}

std::vector<std::string> ImageFiles::named() const {
  std::vector<std::string> names = {output, direct, sensitivity, activity};
  std::erase(names, "");
  return names;
}

void ImageFiles::check(const std::vector<std::string>& inputs, std::optional<int> iterations,
                       bool repeatedly) const {
  if (!saved.empty() && output.empty()) refuse("--save needs -o");
  if (!saved.empty() && iterations && *saved.rbegin() > *iterations)
    refuse("--save needs iterations from 1 to {}", *iterations);
  if (!saved.empty() && output_extension(output) != extension_of(output)) {
    throw InputError("--save needs a file's name after -o, not a stream");
  }
  std::vector<std::string> outputs = named();
  if (outputs.empty()) throw InputError("reconstruct needs --activity IMAGE or -o IMAGE");
  if (repeatedly && std::ranges::any_of(outputs, is_stream))
    throw InputError("--every replaces its images, so they must be files, not streams");
  for (const int iteration : saved) outputs.push_back(numbered(output, iteration));
  check_outputs(outputs, inputs);
  std::ranges::for_each(outputs, check_image_extension);
}

void ImageFiles::write(const Scanner& scanner, const Reconstruction& state) const {
  if (!output.empty()) write_image(output, scanner, state.image, notes_on(state));
  if (!activity.empty()) write_activity(activity, scanner, state.activity, notes_on(state));
  if (!direct.empty()) write_image(direct, scanner, state.direct);
  if (!sensitivity.empty()) write_image(sensitivity, scanner, state.sensitivity);
}

void ImageFiles::write_saved(const Scanner& scanner, const Reconstruction& state) const {
  if (saved.contains(state.iteration))
    write_image(numbered(output, state.iteration), scanner, state.image, notes_on(state));
}

void ImageFiles::write_partial(const Scanner& scanner, const Reconstruction& state,
                               bool can_resume) const {
  if (state.iteration == 0) return;
  const std::string mark = fmt::format("partial-iteration-{}", state.iteration);
  const auto keep = [&](const std::string& name, auto* write, const Image& image) {
    write(name, scanner, image, notes_on(state));
    // This does not throw, as standard error may be what has ended.
    std::fprintf(stderr, "\nstripmlem: stopped early; iteration %d is kept in %s\n",
                 state.iteration, name.c_str());
    return name;
  };
  std::string start;
  if (!output.empty()) start = keep(unused_name(as_file(output), mark), write_image, state.image);
  if (start.empty() || extension_of(start) == ".png") {
    start = keep(resumable_name(as_file(output.empty() ? activity : output), mark), write_image,
                 state.image);
  }
  if (!activity.empty()) keep(unused_name(as_file(activity), mark), write_activity, state.activity);
  if (!can_resume) return;
  std::fprintf(stderr, "stripmlem: to resume, give --iterations %d and add --start %s\n",
               iterations_left(state), for_shell(start).c_str());
}

}  // namespace stripmlem
