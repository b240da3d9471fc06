add_library(stripmlem_validation STATIC)
stripmlem_sources(stripmlem_validation UNTIMED compare.cpp conformance.cpp diagnose.cpp validate.cpp)
target_link_libraries(stripmlem_validation PUBLIC stripmlem)
