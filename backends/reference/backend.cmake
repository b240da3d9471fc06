stripmlem_backend()
stripmlem_sources(${target} FAST reference/reference.cpp)
