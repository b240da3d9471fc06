stripmlem_backend()
stripmlem_sources(${target} TIMED reference/reference.cpp)
