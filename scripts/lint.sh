#!/usr/bin/env bash
# Checks the format, the types and the style of all code. It needs build/ as ./test.sh configures it.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

files() {
  git ls-files -z --cached --others --exclude-standard -- "$@"
}

echo "clang-format"
files '*.cpp' '*.hpp' | xargs -0 clang-format-19 --dry-run --Werror
echo "shellcheck"
files '*.sh' .ci/run deploy/debian/postinst deploy/debian/prerm | xargs -0 shellcheck
echo "mypy"
MYPYPATH=tests/e2e mypy --strict --ignore-missing-imports --cache-dir=build/mypy tests/e2e/support tests/bench \
  deploy/grafana/source
echo "tsc"
tsc --project exporters/page/jsconfig.json --noEmit
echo "clang-tidy"
# Checks the build's translation units, not each source: most units include a whole layer.
sed -n 's/^ *"file": "\(.*\)",\?$/\1/p' build/compile_commands.json | grep -v '_files\.cpp$' |
  xargs -d '\n' -n 1 -P "$(nproc)" clang-tidy-19 --config-file=.clang-tidy -p build --quiet 2> >(grep -v ' generated\.$' >&2)
