// Facts about the build, which CMake fills in.
#pragma once

namespace stripmlem {

extern const char* const kVersion;
extern const char* const kCommit;
extern const char* const kCompiler;
extern const char* const kCompilerFlags;
extern const char* const kLibraries;

}  // namespace stripmlem
