// The files that `reconstruct` writes.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "reconstruction/reconstruct.hpp"

namespace stripmlem {

struct ImageFiles {
  std::string output, direct, sensitivity, activity;  ///< Empty if not wanted.
  std::set<int> saved;                                ///< Iterations.

  std::vector<std::string> named() const;
  bool need_iterations() const { return !output.empty() || !activity.empty(); }
  /// Throws InputError unless all can be written, again and again if `repeatedly`, and none is one
  /// of the `inputs`.
  void check(const std::vector<std::string>& inputs, std::optional<int> iterations,
             bool repeatedly) const;

  void write(const Scanner& scanner, const Reconstruction& state) const;
  /// The image under its iteration's name, if that is one of `saved`.
  void write_saved(const Scanner& scanner, const Reconstruction& state) const;
  /// What an early end leaves beside the outputs. It says how to resume.
  void write_partial(const Scanner& scanner, const Reconstruction& state, bool can_resume) const;
};

/// The images of a stream, whose events are checked only at its end. If they are refused then, the
/// images get other names, so that they cannot pass for results.
class Previews {
 public:
  explicit Previews(const ImageFiles& files) : files_(files) {}
  Previews(const Previews&) = delete;
  Previews& operator=(const Previews&) = delete;
  ~Previews();

  void write(const Scanner& scanner, const Reconstruction& state) {
    files_.write(scanner, state);
    is_pending_ = true;
  }
  void accept() { is_pending_ = false; }

 private:
  const ImageFiles& files_;
  bool is_pending_ = false;
};

/// For people.
inline const char* method_of(const Reconstruction& state) {
  return state.is_cross_validated ? "MLEM with momentum"
         : state.has_prior        ? "with the prior"
                                  : "plain MLEM";
}

}  // namespace stripmlem
