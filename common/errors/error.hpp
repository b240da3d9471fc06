#pragma once

#include <array>
#include <memory>
#include <new>
#include <set>
#include <stdexcept>
#include <string>

namespace stripmlem {

/// How a caller writes an option.
enum class Spelling {
  kFlags,   ///< --dl-scale -1
  kPython,  ///< dl_scale=-1
  kCpp,     ///< .dl_scale = -1
};

/// A text for people that may name options.
struct Message {
  std::array<std::string, 3> texts;  ///< One for each Spelling.
  std::set<std::string> options;     ///< The flags of those that it names.

  const std::string& spelled(Spelling as) const { return texts.at(static_cast<std::size_t>(as)); }
};

/// Bad usage or input. The programs exit with status 2; any other exception gives status 1.
struct InputError : std::runtime_error {
  using std::runtime_error::runtime_error;
  /// what() has the spelling of C++.
  explicit InputError(const Message& text)
      : std::runtime_error(text.spelled(Spelling::kCpp)), text_(std::make_shared<Message>(text)) {}

  Message message() const { return text_ ? *text_ : Message{{what(), what(), what()}, {}}; }

 private:
  std::shared_ptr<const Message> text_;
};

/// A back end that cannot run on this machine. The message gives the reason and the remedy.
struct Unavailable : InputError {
  using InputError::InputError;
};

/// The same for a GPU that the API has found, but for which it lacks code or a recent driver.
struct UnusableGpu : Unavailable {
  using Unavailable::Unavailable;
};

/// A device has too little memory left.
struct OutOfDeviceMemory : std::bad_alloc {
  const char* what() const noexcept override { return "out of memory on the device"; }
};

/// An error in a kernel after which its API's context fails every call, such as an illegal address.
struct DeviceFault : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A kernel's result is wrong.
struct WrongImage : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// An exception's message, for people.
inline std::string explain(const std::exception& error, Spelling as = Spelling::kCpp) {
  if (const auto* input = dynamic_cast<const InputError*>(&error))
    return input->message().spelled(as);
  if (dynamic_cast<const OutOfDeviceMemory*>(&error) != nullptr) return error.what();
  return dynamic_cast<const std::bad_alloc*>(&error) != nullptr ? "out of memory" : error.what();
}

}  // namespace stripmlem
