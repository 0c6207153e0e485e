#include "backend/backend.hpp"

#include "backend/cpu/cpu_backend.hpp"
#include "backend/cuda/cuda_backend.hpp"
#include "backend/reference/reference_backend.hpp"
#include "base/interrupt.hpp"
#include "base/process.hpp"
#include "codegen/kernel_source.hpp"

namespace lyapscan {

Table Backend::run_all(int worker, const Table& inputs, const OnProgress& progress) {
  const std::size_t cells = inputs.columns();
  const std::size_t batch = info().batch_cells;
  if (cells <= batch) return run(worker, inputs, progress);
  Table results;
  for (std::size_t first = 0; first < cells; first += batch) {
    const std::size_t count = std::min(batch, cells - first);
    const Table part = run(worker, inputs.slice(first, count), [&](double done) {
      progress((static_cast<double>(first) + done * static_cast<double>(count)) /
               static_cast<double>(cells));
    });
    if (first == 0) results = Table(part.rows(), cells);
    results.paste(first, part);
  }
  return results;
}

void BackendChoice::check() const {
  const Strings names = {"auto", "cuda", "cpu", "reference"};
  if (!index_of(names, name)) reject("--backend cannot be '{}'; choose from {}", name, join(names));
  if (isa != "auto" && name == "cuda") reject("--isa is for the CPU, but --backend is cuda");
  choose_isa(isa);
}

int BackendChoice::thread_count() const { return threads > 0 ? threads : available_cpus(); }

std::unique_ptr<Backend> open_backend(const Study& study, const BackendChoice& choice) {
  choice.check();
  if (choice.name == "reference") return open_reference_backend(study, choice.thread_count());
  if (choice.name == "cuda") return open_cuda_backend(study);
  std::string note;
  // Asking for an instruction set is asking for the CPU.
  if (choice.name == "auto" && choice.isa == "auto") {
    try {
      return open_cuda_backend(study);
    } catch (const Interrupted&) {
      throw;
    } catch (const RunError& error) {
      note = fmt::format("; no GPU: {}", error.what());
    }
  }
  return open_cpu_backend(study, choose_isa(choice.isa), choice.thread_count(), note);
}

std::string numerics_of(const Study& study, const BackendChoice& choice) {
  return choice.name == "reference" ? "reference"
                                    : numerics_id(generate_model(study.model, study.settings));
}

}  // namespace lyapscan
