#include "codegen/host_compiler.hpp"

#include <dlfcn.h>
#include <sys/mman.h>
#include <sys/utsname.h>

#include <algorithm>
#include <array>
#include <climits>
#include <csignal>

#include "base/errors.hpp"
#include "base/interrupt.hpp"
#include "base/process.hpp"

namespace lyapscan {
namespace {

// Contraction off is what makes the bits the same everywhere. The few C functions a kernel calls
// are found in this process when it is loaded.
const Strings kHostFlags = {"-std=c++17",
                            "-ffp-contract=off",
                            "-fno-math-errno",
                            "-fno-trapping-math",
                            "-fno-exceptions",
                            "-fno-stack-protector",
                            "-fvisibility=hidden",
                            "-fPIC",
                            "-shared",
                            "-nostdlib",
                            "-pipe",
                            "-w"};

constexpr const char* kVectoriseLoops = "-ftree-loop-vectorize";  // GCC's alone

// How many vectors to work on at once: enough to hide the latency of a chain of operations, few
// enough that the compiler is quick and the state stays near the registers.
int interleave(const ModelSource& model, Pass pass, const Isa& isa) {
  if (!is_small(model.size) || model.size.dimension > 3 || model.hybrid) return 1;
  if (model.size.matrix_free) return pass == Pass::kFast && !model.continuous ? 2 : 1;
  // A flow's components and stages are parallel work enough.
  if (model.size.flow)
    return pass == Pass::kFast && model.size.dimension < 3 && !model.taylor ? 2 : 1;
  const double cost = step_cost(model.size, {Pass::kFast, kernel::Task::kMeasure});
  if (pass == Pass::kWide) return cost > 150 ? 1 : 3;
  const int roomy = isa.registers > 16 || isa.vector_bytes == 0 ? 1 : 0;
  // So short a step would spend its time on spills.
  if (cost < 30 && model.size.dimension == 2 && isa.vector_bytes > 0) return 2;
  return cost > 300 ? 1 + roomy : cost > 100 ? 2 + roomy : cost > 50 ? 4 : 3 + roomy;
}

std::string lane_defines(const ModelSource& model, Pass pass, const Isa& isa) {
  Strings indices;
  // A pack has at least two lanes; one lane means a plain number to the kernels.
  const int vectors = std::max(interleave(model, pass, isa), isa.vector_bytes == 0 ? 2 : 1);
  for (int i = 0; i < vectors; ++i) indices.push_back(std::to_string(i));
  return fmt::format("{}#define LYAPSCAN_VECTOR_BYTES {}\n#define LYAPSCAN_INTERLEAVE {}\n",
                     is_small(model.size) ? "#define LYAPSCAN_SMALL_MODEL\n" : "",
                     isa.vector_bytes > 0 ? isa.vector_bytes
                     : model.single       ? 4
                                          : 8,
                     join(indices));
}

struct Recipe {
  std::string source;
  Strings flags;
};

Recipe recipe_for(const ModelSource& model, Pass pass, KernelPart part, const Isa& isa) {
  const auto recipe = [&](const std::string& defines, Strings flags, const char* level) {
    flags.emplace_back(level);
    return Recipe{kernel_source(model.text, pass, "host.hpp", defines_of(part) + defines), flags};
  };
  // The life cycle is scalar, so all instruction sets with FMA share one build of it.
  Strings scalar = isa.vector_bytes == 0 ? isa.flags : Strings{"-march=x86-64", "-mfma"};
  // The vectoriser of GCC 12 fuses a b + c beside a b - c, even with contraction off.
  scalar.emplace_back("-fno-tree-vectorize");
  // GCC would otherwise undo the interleaving, and move vectors in halves.
  Strings vector = isa.flags;
  vector.insert(vector.end(), {"-fno-tree-vectorize", "-fno-tree-ter"});
  // A large model's lone cell has vectors only in its matrices.
  if (!is_small(model.size) && !model.size.matrix_free) vector.emplace_back(kVectoriseLoops);
  if (isa.vector_bytes > 0) vector.emplace_back("-mtune=haswell");
  // With some hundred variables, -O2 and inlining take minutes.
  const bool is_long = model.size.matrix_free && model.size.dimension > 48;
  if (is_long) vector.emplace_back("-fno-tree-dse");
  const std::string lanes =
      (is_long ? "#define LYAPSCAN_LONG_MODEL\n" : "") + lane_defines(model, pass, isa);
  const bool busy = pass == Pass::kFast && is_small(model.size);
  if (part == KernelPart::kLifeCycle)
    return recipe(busy ? "#define LYAPSCAN_SMALL_MODEL\n" : "", scalar, busy ? "-O2" : "-O1");
  // Only code that takes most of a scan's time is worth the slower compilation at -O2. That is the
  // segments, and for a small stiff flow also the laps that refine its cycles.
  const bool is_hot =
      part == KernelPart::kSegments || (pass == Pass::kImplicit && is_small(model.size));
  return recipe(lanes, vector, is_hot && !is_long ? "-O2" : "-O1");
}

Strings with_common_flags(const Strings& flags) {
  Strings all = kHostFlags;
  all.insert(all.end(), flags.begin(), flags.end());
  return all;
}

// The first number with a dot in it that is not in brackets, as in "g++ (GCC) 8.5.0".
int major_version(const std::string& banner) {
  for (const auto& word : split_text(split_text(banner, '\n')[0], ' ')) {
    char* end = nullptr;
    const auto major = std::strtol(word.c_str(), &end, 10);
    if (major > 0 && *end == '.' && !word.ends_with(')')) return static_cast<int>(major);
  }
  return INT_MAX;
}

// zig names processors in its own way, and at -O0 would call a sanitizer's library.
Strings for_zig(const Strings& arguments) {
  Strings words = {"cc", "-x", "c++", "-fno-sanitize=all", "-g0"};
  std::string processor = "-mcpu=baseline";
  for (const auto& word : arguments) {
    if (word.starts_with("-mavx") || word == "-mfma") {
      processor += "+" + word.substr(2);
    } else if (!word.starts_with("-m") && !word.starts_with("-fno-tree") && word != "-pipe") {
      words.push_back(word);
    }
  }
  words.push_back(processor);
  return words;
}

std::string cache_key(const std::string& source, const Strings& flags) {
  utsname system = {};
  ::uname(&system);
  return system.machine + join(with_common_flags(flags)) + source;
}

}  // namespace

HostCompiler::HostCompiler(KernelCache cache) : cache_(std::move(cache)) {
  auto chosen = environment("LYAPSCAN_CXX");
  // CXX is meant for other tools too, and may hold a command line such as "ccache g++".
  if (const auto general = environment("CXX");
      !chosen && general && general->find(' ') == std::string::npos) {
    chosen = general;
  }
  Strings names = {"g++", "clang++", "c++"};
  for (const Path& folder : package_folders()) names.push_back(folder / "ziglang" / "zig");
  for (const auto& name : chosen ? Strings{*chosen} : names) {
    const auto program = find_program(name);
    if (!program) continue;
    const bool is_zig = program->filename() == "zig";
    const std::string banner =
        run_program({*program, is_zig ? "version" : "--version"}, {"LC_ALL=C"}).output;
    const bool is_gcc = banner.find("Free Software Foundation") != std::string::npos;
    // An old compiler is kept only until a better one is found, and then fails with advice.
    const bool too_old = !chosen && !is_zig && major_version(banner) < (is_gcc ? 11 : 14);
    if (program_ && too_old) continue;
    program_ = program;
    version_ = (is_zig ? "zig " : "") + split_text(banner, '\n')[0];
    is_gcc_ = is_gcc;
    is_zig_ = is_zig;
    if (!too_old) return;
  }
}

std::optional<std::string> HostCompiler::find(const std::string& source,
                                              const Strings& flags) const {
  return cache_.find(cache_key(source, flags), version_);
}

std::string HostCompiler::build(const std::string& source, const Strings& flags,
                                const std::function<void()>& throw_if_unwanted) const {
  return cache_.fetch(cache_key(source, flags), version_, [&] {
    if (!program_) {
      const auto named =
          environment("LYAPSCAN_CXX").value_or(environment("CXX").value_or("g++, clang++ or c++"));
      fail(
          "no C++ compiler ({}) was found; install one (pip install ziglang, sudo apt install g++, "
          "or module load gcc), or set "
          "LYAPSCAN_CXX to its path",
          named);
    }
    const TemporaryFolder folder;
    write_file(folder / "kernel.cpp", source);
    Strings arguments = with_common_flags(flags);
    // GCC otherwise gives registers to constants and spills what every operation uses, and it
    // spends a tenth of its time collecting garbage. It would also call memcpy for a few numbers.
    if (is_gcc_) {
      arguments.insert(arguments.end(), {"-fira-region=one", "--param=ggc-min-heapsize=400000",
                                         "-fno-tree-loop-distribute-patterns"});
    } else {
      std::erase(arguments, kVectoriseLoops);
    }
    if (is_zig_) arguments = for_zig(arguments);
    arguments.insert(arguments.begin(), *program_);
    arguments.insert(arguments.end(), {folder / "kernel.cpp", "-o", folder / "kernel.so"});
    const std::string place = folder.path().string();
    const Outcome outcome =
        run_confined(arguments, {"ZIG_GLOBAL_CACHE_DIR=" + place, "ZIG_LOCAL_CACHE_DIR=" + place},
                     place, throw_if_unwanted);
    // A scheduler signals every process of a job, and may reach the compiler first.
    if (outcome.status == 128 + SIGINT || outcome.status == 128 + SIGTERM)
      throw Interrupted("interrupted");
    if (outcome.status != 0 || !exists(folder / "kernel.so")) {
      constexpr std::size_t kShown = 3000;
      fail(
          "the compiler {} could not build the kernel; set LYAPSCAN_CXX to GCC 11 or Clang 14, or "
          "later, or pip install 'ziglang>=0.16'\n{}",
          program_->string(), outcome.errors.substr(0, kShown));
    }
    return read_file(folder / "kernel.so");
  });
}

Library::Library(const std::string& bytes)
    : file_(::memfd_create("lyapscan-kernel", MFD_CLOEXEC)), handle_(nullptr, ::dlclose) {
  if (!file_ || !file_.write(bytes)) fail("cannot load the kernel: {}", system_error_text());
  // The loader knows libraries by path, so the descriptor stays open while this one is loaded.
  handle_.reset(
      ::dlopen(fmt::format("/proc/self/fd/{}", file_.get()).c_str(), RTLD_NOW | RTLD_LOCAL));
  if (!handle_) fail("cannot load the kernel: {}", ::dlerror());
}

void* Library::symbol(const char* name) const {
  void* address = ::dlsym(handle_.get(), name);
  if (address == nullptr) fail("the compiled kernel has no {}", name);
  return address;
}

std::string host_source(const ModelSource& model, Pass pass, const Isa& isa) {
  return kernel_source(model.text, pass, "host.hpp",
                       defines_of(KernelPart::kAll) + lane_defines(model, pass, isa));
}

std::string build_for_host(const HostCompiler& compiler, const ModelSource& model, Pass pass,
                           KernelPart part, const Isa& isa,
                           const std::function<void()>& throw_if_unwanted) {
  const Recipe recipe = recipe_for(model, pass, part, isa);
  return compiler.build(recipe.source, recipe.flags, throw_if_unwanted);
}

std::optional<std::string> find_for_host(const HostCompiler& compiler, const ModelSource& model,
                                         Pass pass, KernelPart part, const Isa& isa) {
  const Recipe recipe = recipe_for(model, pass, part, isa);
  return compiler.find(recipe.source, recipe.flags);
}

ByPart<std::string> build_for_host(const HostCompiler& compiler, const ModelSource& model,
                                   Pass pass, const Isa& isa) {
  return build_parts(
      [&](KernelPart part) { return build_for_host(compiler, model, pass, part, isa); });
}

}  // namespace lyapscan
