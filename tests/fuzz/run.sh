#!/usr/bin/env bash
# Usage: run.sh BUILD_FOLDER SECONDS [PARSER...]. Fuzzes each parser, one on each core; the corpora grow from run to run.
set -euo pipefail
export build=$1 seconds=$2
shift 2
(($# > 0)) || mapfile -t parsers < <("$build/bin/fuzz_parser" --list)
(($# == 0)) || parsers=("$@")

fuzz_one() {
  local folder=$build/fuzz/$1 verdict=clean
  mkdir -p "$folder/corpus"
  "$build/bin/fuzz_parser" "--parser=$1" "--samples=$folder/corpus" "-artifact_prefix=$folder/" \
    "-max_total_time=$seconds" -max_len=8192 -timeout=20 -malloc_limit_mb=1024 -print_final_stats=1 \
    "$folder/corpus" >"$folder/log" 2>&1 || verdict="FAULT, see $folder/log"
  echo "$1: $(sed -n 's/^stat::number_of_executed_units: *//p' "$folder/log") runs, $verdict"
  [[ $verdict == clean ]]
}
export -f fuzz_one
[[ ! -w /dev/shm ]] || export TMPDIR=/dev/shm
# shellcheck disable=SC2016 # The inner shell expands it.
printf '%s\n' "${parsers[@]}" | xargs -P "$(nproc)" -n 1 bash -c 'fuzz_one "$1"' fuzz_one
