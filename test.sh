#!/usr/bin/env bash
# Installs what is missing, builds, and runs all tests. Arguments go to ctest, as in: ./test.sh -R e2e.wait
set -euo pipefail

root=$(dirname "$(realpath "${BASH_SOURCE[0]}")")

"$root/scripts/install-packages.sh" build database test
"$root/scripts/build.sh" build -DEPOCHWATCH_TESTS=ON -DEPOCHWATCH_WERROR="${CI:-OFF}"

# The end-to-end tests spend most of their time waiting.
ctest --test-dir "$root/build" --parallel "$(($(nproc) * 3))" --output-on-failure --no-tests=error "$@"
