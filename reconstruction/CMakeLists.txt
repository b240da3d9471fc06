stripmlem_sources(stripmlem
  UNTIMED reconstruct.cpp settings.cpp models/binned_model.cpp models/cheaper_model.cpp models/list_model.cpp
        models/binned/bins.cpp
  TIMED intake.cpp checks/delayed.cpp checks/conventions.cpp checks/offsets.cpp checks/sample.cpp checks/spikes.cpp checks/sample_fit.cpp models/verdict.cpp
       models/derived.cpp models/fiducial.cpp
       models/binned/corrections.cpp models/binned/histogram.cpp models/binned/misfit.cpp
       models/binned/plan.cpp models/binned/projector.cpp models/binned/stopping.cpp models/binned/total_variation.cpp)
stripmlem_source(stripmlem models/binned/kernel.cpp ${STRIPMLEM_HIGHWAY_OPTIONS})
target_link_libraries(stripmlem PRIVATE hwy::hwy)
