#!/usr/bin/env bash
# Installs what is missing, builds, and runs one job.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")"

usage() {
  cat <<'TEXT'
Usage: ./run.sh JOB [ARGUMENTS]
  demo      survey a generated chapel into build/demo; arguments go to `vestige demo`
  build     build build/bin/vestige
  test      run the tests; arguments go to ctest, as in -L cuda-emulated
  package   build a .deb and a tarball in build-release; `package jetson` on a Jetson
  lint      check formatting, clang-tidy, the direction of includes, scripts and types
  bench     time Vestige beside its peers; see `bench --help`. `bench photos` counts the photos of planners
            `bench kernels` times each kernel family; arguments go to Google Benchmark, as in --benchmark_filter=^gp/
            `bench flights` flies simulated drones through changed and unknown sites, over many seeds
  aarch64   cross-compile the kernels with GCC 11, and test them under qemu-user; arguments go to ctest
  sanitize  run the tests under ASan and UBSan; arguments go to ctest
  fuzz      fuzz each parser under ASan and UBSan: fuzz [SECONDS [PARSER...]]
TEXT
}

install_packages() {
  local group package wanted=() missing=() sudo=()
  for group in "$@"; do
    for package in $(sed -n "s/^$group://p" cmake/packages.txt | xargs); do wanted+=("$package"); done
  done
  if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
    printf 'There is no apt here. Make sure that you have what these Debian 12 packages hold:\n  %s\n' "${wanted[*]}" >&2
    return
  fi
  for package in "${wanted[@]}"; do
    [[ "$(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null || true)" =~ ^installed ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      printf 'There is no sudo here. As root, run:\n  apt-get install %s\n' "${missing[*]}" >&2
      exit 1
    fi
    sudo=(sudo)
  fi
  echo "Installing ${missing[*]}"
  local apt=("${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600)
  [[ "${CI:-}" != true ]] || apt+=(-o Dpkg::Options::=--force-unsafe-io)
  "${apt[@]}" update
  # Debian's eslint does not start without the packages that it recommends.
  if [[ " ${missing[*]} " == *" eslint "* ]]; then "${apt[@]}" install -y eslint >/dev/null; fi
  "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >/dev/null
}

install_python_tools() {
  cmp -s tests/requirements.txt build/venv/requirements.txt && return
  python3 -m venv --clear build/venv
  build/venv/bin/pip install --quiet --no-compile --disable-pip-version-check -r tests/requirements.txt
  cp tests/requirements.txt build/venv/
}

# Python's tools download while apt works, where Python is there already.
install_with_python_tools() {
  if python3 -c 'import ensurepip, venv' 2>/dev/null; then
    install_python_tools &
    install_packages "$@"
    wait "$!"
  else
    install_packages "$@"
    install_python_tools
  fi
}

configure() {
  cmake --preset "$preset" --log-level=WARNING >/dev/null
}

build() {
  configure
  # Huge pages take a tenth off the compilers' time.
  GLIBC_TUNABLES=glibc.malloc.hugetlb=1 cmake --build --preset "$preset" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" --target "$@"
}

preset=default
job=${1:-}
shift || true
case "$job" in
  build)
    install_packages build
    build vestige
    ;;
  demo)
    install_packages build
    build vestige
    [[ " $* " =~ \ (-o|--output)[\ =] ]] || set -- -o build/demo "$@"
    build/bin/vestige demo "$@"
    ;;
  test | sanitize)
    groups=(build package test)
    if [[ "$job" == sanitize ]]; then
      preset=sanitize
      groups+=(clang)
    fi
    # A cluster's own Slurm is left alone.
    if [[ "${CI:-}" == true ]] || ! command -v sbatch >/dev/null; then groups+=(slurm); fi
    install_with_python_tools "${groups[@]}"
    build all
    ctest --preset "$preset" --parallel "$(nproc)" --no-tests=error "$@"
    ;;
  package)
    preset=${1:-release}
    install_packages build package
    build all
    cd "build-$preset"
    cpack
    ;;
  aarch64)
    preset=aarch64
    install_packages aarch64
    sed -n 's/^arm64://p' cmake/packages.txt | xargs cmake/fetch_arm64.sh build-aarch64/root
    build all
    ctest --preset aarch64 --parallel "$(nproc)" --no-tests=error "$@"
    ;;
  fuzz)
    preset=fuzz
    install_packages build clang
    build fuzz_parser
    tests/fuzz/run.sh build-fuzz "${1:-180}" "${@:2}"
    ;;
  lint)
    install_with_python_tools build lint
    configure
    .ci/lint
    ;;
  bench)
    if [[ "${1:-}" == photos ]]; then
      install_packages build
      build view_benchmarks
      build/bin/view_benchmarks
    elif [[ "${1:-}" == flights ]]; then
      install_packages build
      build flight_benchmarks
      build/bin/flight_benchmarks "${@:2}"
    elif [[ "${1:-}" == kernels ]]; then
      install_packages build >&2
      build kernel_benchmarks >&2
      build/bin/kernel_benchmarks "${@:2}"
    else
      install_with_python_tools build bench
      build vestige bench_worker empty_open3d >&2
      PYTHONDONTWRITEBYTECODE=1 build/venv/bin/python bench/compare.py "$@"
    fi
    ;;
  -h | --help | help) usage ;;
  *)
    usage >&2
    exit 2
    ;;
esac
