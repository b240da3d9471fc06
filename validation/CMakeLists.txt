add_library(stripmlem_validation STATIC compare.cpp validate.cpp)
target_link_libraries(stripmlem_validation PUBLIC stripmlem PRIVATE fmt::fmt)
