#include "common/list_model.hpp"

#include <algorithm>
#include <cfloat>

#include "common/derived.hpp"
#include "common/message.hpp"

namespace stripmlem {
namespace {

class PaperModel final : public ListModel {
 public:
  explicit PaperModel(const Scanner& scanner) : scanner_(scanner) {}

  Image sensitivity() const override { return sensitivity_image(scanner_); }
  Image start() const override { return scanner_.image(1); }
  Update iterate(Backend& backend, const Image& rho, bool /*is_root*/) const override {
    return backend.iterate(rho);
  }

 private:
  Scanner scanner_;
};

class FiducialModel final : public ListModel {
 public:
  FiducialModel(const Scanner& scanner, int threads)
      : reach_(fiducial_reach(scanner)), sensitivity_(fiducial_sensitivity(scanner, threads)) {}

  std::uint64_t count_left_out(EventSpan events) const override {
    return std::ranges::count_if(events, [&](const Event& e) { return !is_fiducial(e, reach_); });
  }

  void cut(Events& events, std::size_t first) const override {
    const auto is_out = [&](const Event& e) { return !is_fiducial(e, reach_); };
    events.erase(
        std::remove_if(events.begin() + static_cast<std::ptrdiff_t>(first), events.end(), is_out),
        events.end());
  }

  void judge_cut(std::uint64_t left_out, std::uint64_t all,
                 std::vector<std::string>& warnings) const override {
    if (left_out == all) {
      throw InputError(
          message("the fiducial model leaves out every event; check --length and the events' unit, "
                  "or use --model paper"));
    }
    if (2 * left_out <= all) return;
    warnings.push_back(message(
        "{:.1f}% of the events are left out by the fiducial model; check --length and --sigma-z",
        100 * static_cast<double>(left_out) / static_cast<double>(all)));
  }

  std::string describe(std::uint64_t left_out) const override {
    return fmt::format("fiducial; {} events left out, with a hit beyond {:g} mm", left_out, reach_);
  }

  Image sensitivity() const override { return sensitivity_; }
  Image start() const override { return sensitivity_; }

  /// The back end gets the activity, and what it returns is the next ρ′.
  Update iterate(Backend& backend, const Image& rho, bool is_root) const override {
    Image activity = rho;
    double expected = 0;
    for (std::size_t i = 0; i < rho.values.size(); ++i) {
      const double seen = sensitivity_.values[i];
      activity.values[i] = seen > 0 ? std::min(rho.values[i] / seen, DBL_MAX) : 0;
      expected += seen > 0 ? rho.values[i] : 0;
    }
    Update update = backend.iterate(activity);
    if (is_root) update.log_likelihood -= expected;
    return update;
  }

 private:
  double reach_;
  Image sensitivity_;
};

}  // namespace

std::shared_ptr<const ListModel> make_list_model(SystemModel model, const Scanner& scanner,
                                                 int threads) {
  if (model == SystemModel::kPaper) return std::make_shared<PaperModel>(scanner);
  if (model == SystemModel::kFiducial) return std::make_shared<FiducialModel>(scanner, threads);
  throw InputError("Mlem iterates over a list of events; for the binned model, call reconstruct()");
}

}  // namespace stripmlem
