#!/usr/bin/env bash
# Usage: fetch_arm64.sh FOLDER PACKAGE... Unpacks Debian's arm64 packages, and what they need, without installing any.
set -euo pipefail
mkdir -p "$1"
root=$(realpath "$1")
shift
[[ "$(cat "$root/packages" 2>/dev/null)" != "$*" ]] || exit 0

mkdir -p "$root"/apt/{lists,archives}/partial
touch "$root/apt/status"
apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User="$(id -un)"
  -o Dir::State::Lists="$root/apt/lists" -o Dir::State::Status="$root/apt/status" -o Dir::Cache="$root/apt")
"${apt[@]}" update
"${apt[@]}" install -y --download-only --no-install-recommends "$@"
for package in "$root"/apt/archives/*.deb; do
  # The cross-compiler brings its own C and C++ libraries.
  [[ "${package##*/}" =~ ^(libc6|libc-|libstdc|libgcc|linux-libc) ]] || dpkg-deb --extract "$package" "$root"
done
rm -r "$root/apt"
echo "$*" >"$root/packages"
