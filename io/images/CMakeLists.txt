# These are compiled apart, so that the Python module does without libpng. Its static library cannot
# be linked into a shared one.
stripmlem_sources(stripmlem UNTIMED image_file.cpp nrrd.cpp png.cpp)
