target_sources(stripmlem PRIVATE binned_engine.cpp conventions.cpp intake.cpp list_engine.cpp
               reconstruct.cpp rim.cpp sample.cpp)
target_link_libraries(stripmlem PRIVATE OpenMP::OpenMP_CXX)
