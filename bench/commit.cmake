# Writes the commit of SOURCE to OUTPUT, and leaves the file alone if it has not changed.
execute_process(COMMAND git -C ${SOURCE} describe --always --dirty --abbrev=12 --exclude=*
                OUTPUT_VARIABLE commit OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
if(NOT commit OR NOT EXISTS ${SOURCE}/.git)
  set(commit unknown)
endif()
file(CONFIGURE OUTPUT ${OUTPUT} CONTENT
     "#include \"bench/data/build_info.hpp\"\nconst char* const stripmlem::kCommit = \"${commit}\";\n")
