stripmlem_backend(reference/reference.cpp)
