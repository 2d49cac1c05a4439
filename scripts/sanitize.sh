#!/usr/bin/env bash
# Usage: sanitize.sh address|thread [build|test]
# Builds, and runs the tests, under AddressSanitizer with UBSan or under ThreadSanitizer.
# The tests take the simulated node from build/.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

options=(-DCMAKE_C_COMPILER=clang-19 -DCMAKE_CXX_COMPILER=clang++-19 -DCMAKE_BUILD_TYPE=Sanitize
  "-DCMAKE_CXX_FLAGS_SANITIZE=-O1 -gline-tables-only" -DEPOCHWATCH_WERROR=ON)

# Left out: these end-to-end modules test SQL, Prometheus, a browser, a script or the simulated node.
others='alerts|analytics|cookbook|dashboards|deploy|devnet|package|page|reader_role|run_script|schema_comments'

case ${1:-} in
  address)
    options+=("-DEPOCHWATCH_SANITIZE=address,undefined" -DEPOCHWATCH_FUZZ=ON)
    options+=(epochwatch unit_tests simulation fuzz_events fuzz_metadata fuzz_rpc_reply fuzz_seeds)
    selection=(-E "e2e\\.($others)")
    ;;
  thread)
    # Left out too: the unit tests and three modules, which add no new use of threads.
    options+=(-DEPOCHWATCH_SANITIZE=thread epochwatch)
    selection=(-L e2e -E "e2e\\.($others|flags|forecast|indexing)")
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
