#!/usr/bin/env bash
# Usage: sanitize.sh address|thread [build|test]
# Builds, and runs the tests, under AddressSanitizer with UBSan or under ThreadSanitizer.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

options=(-DCMAKE_C_COMPILER=clang-19 -DCMAKE_CXX_COMPILER=clang++-19 -DCMAKE_BUILD_TYPE=Sanitize
  "-DCMAKE_CXX_FLAGS_SANITIZE=-O1 -gline-tables-only" -DEPOCHWATCH_WERROR=ON)

case ${1:-} in
  address)
    options+=("-DEPOCHWATCH_SANITIZE=address,undefined" -DEPOCHWATCH_FUZZ=ON)
    selection=()
    ;;
  thread)
    # The unit tests have no threads, and these others exercise SQL, a browser or a script.
    options+=(-DEPOCHWATCH_SANITIZE=thread epochwatch devnet)
    selection=(-L e2e -E 'analytics|cookbook|dashboards|deploy|devnet|flags|page|reader_role|schema_comments')
    ;;
  *)
    echo "Usage: sanitize.sh address|thread [build|test]" >&2
    exit 2
    ;;
esac

if [[ ${2:-build} == build ]]; then
  scripts/build.sh "build-$1" "${options[@]}"
fi
if [[ ${2:-test} == test ]]; then
  ctest --test-dir "build-$1" --parallel "$(($(nproc) + 2))" --output-on-failure --no-tests=error "${selection[@]}"
fi
