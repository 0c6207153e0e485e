# Writes OUTPUT, a C++ file that holds each of FILES (relative to ROOT) and the program's VERSION.
string(REPLACE "|" ";" files "${FILES}")
set(entries "")
foreach(file IN LISTS files)
  file(READ "${ROOT}/${file}" text)
  string(APPEND entries "    {\"${file}\", R\"embedded(${text})embedded\"},\n")
endforeach()
file(WRITE "${OUTPUT}" "#include \"base/embedded.hpp\"

namespace lyapscan {

static constexpr EmbeddedFile kFiles[] = {
${entries}};

std::span<const EmbeddedFile> embedded_files() { return kFiles; }

std::string_view program_version() { return \"${VERSION}\"; }

}  // namespace lyapscan
")
