#!/usr/bin/env bash
# Builds a release in dist/: for each TARGET an archive of the command and a wheel, and SHA256SUMS for all that is there.
#
#     scripts/release.sh [TARGET...]
#
# A TARGET is a Rust target whose standard library is installed, by default this machine's. Linux also builds for
# other processors, and for x86_64-pc-windows-gnu. It needs Rust and Python 3.10 or later, and on Windows Git's bash.
set -euo pipefail
cd "$(dirname "$0")/.."

# The oldest glibc that Rust supports, which is that of manylinux2014.
glibc=2.17
build=${CARGO_TARGET_DIR:-$PWD/target}
host=$(rustc --print host-tuple)
version=$(cargo pkgid pulseframe | sed 's/.*[#@]//')
[[ $host == *windows* ]] && python=python programs=Scripts || python=python3 programs=bin

tools=$build/release-tools
"$python" -m venv "$tools"
export PATH=$tools/$programs:$PATH
python -m pip install --quiet --disable-pip-version-check -r scripts/requirements-release.txt

# Has cargo compile C and link with Zig. The command and the wheel then share one build of the library.
use_zig() {
    local target=$1 name=${1//-/_} compiler=$tools/zig-cc-$1
    printf '#!/bin/sh\nexec cargo-zigbuild zig cc -- -target %s "$@"\n' "${target%%-*}-linux-gnu.$glibc" >"$compiler"
    chmod +x "$compiler"
    export "CC_$name=$compiler" "CARGO_TARGET_${name^^}_LINKER=$compiler"
}

release() {
    local target=$1 name=pulseframe-$version-$1 wheel=() command=pulseframe format=gztar
    case $target in
    *-linux-gnu)
        use_zig "$target"
        wheel=(--compatibility "manylinux_${glibc/./_}")
        ;;
    *-windows-*)
        command=pulseframe.exe format=zip
        [[ $host == *windows* ]] || scripts/install-packages.sh gcc-mingw-w64-x86-64
        ;;
    esac
    cargo build --locked --release --target "$target" --features internals --bin pulseframe
    maturin build --release --target "$target" --out dist ${wheel[@]+"${wheel[@]}"}

    local folder=$build/archives/$name
    rm -rf "$folder"
    mkdir -p "$folder"
    cp -R "$build/$target/release/$command" README.md CHANGELOG.md LICENSE-* docs "$folder"
    python -c 'import shutil, sys; shutil.make_archive(*sys.argv[1:])' "dist/$name" "$format" "$build/archives" "$name"
}

export CARGO_PROFILE_RELEASE_STRIP=symbols
for target in "${@:-$host}"; do
    release "$target"
done

cd dist
# macOS has no sha256sum.
[[ $host == *darwin* ]] && sum=(shasum -a 256) || sum=(sha256sum)
"${sum[@]}" pulseframe-* | tee SHA256SUMS
