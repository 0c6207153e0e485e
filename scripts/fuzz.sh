#!/usr/bin/env bash
# Fuzzes the formula, study and XPPAUT parsers under AddressSanitizer and UndefinedBehaviorSanitizer
# for SECONDS (60). Further arguments are .ode files to start from.
source "$(dirname "$0")/setup.sh"
install_for_testing
apt_install clang-19 libclang-rt-19-dev
build release >/dev/null
seconds=${1:-60}
mkdir -p build/fuzz/corpus

for file in configs/*/*.toml tests/fuzz/*.toml; do
  { printf s && cat "$file"; } >"build/fuzz/corpus/$(basename "$file")"
done
for file in tests/{data,fuzz}/*.ode "${@:2}"; do
  { printf x && cat "$file"; } >"build/fuzz/corpus/$(basename "$file")"
done
printf 'eif(x < 1, -x^2/k, pow(y, 1e-3)*atan2(t, pi)) + mod(risk, 2)' >build/fuzz/corpus/formula

printf '#include "%s"\n' "$PWD"/src/{expr,model,study,study/*}/*.cpp "$PWD"/src/base/{text,files,special_functions}.cpp \
  "$PWD"/src/codegen/{emitter,matrix_free_source,model_source,model_writer,taylor}.cpp "$PWD"/tests/fuzz/study_fuzzer.cpp >build/fuzz/all.cpp
clang++-19 -std=c++20 -O1 -g1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all -w \
  -I. -Iinclude -Isrc -I/usr/include/eigen3 build/fuzz/all.cpp build/release/embedded.cpp \
  -lfmt -o build/fuzz/study_fuzzer
build/fuzz/study_fuzzer -max_total_time="$seconds" -max_len=2048 -timeout=10 \
  -artifact_prefix=build/fuzz/ build/fuzz/corpus
