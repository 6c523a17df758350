#!/bin/sh
# Packs the source of a released program into COMMIT.tar.gz, so that the tests of
# compatibility work in a clone with no history: pack.sh COMMIT
set -eu
cd "$(dirname "$0")"
out=$PWD/$1.tar.gz
cd "$(git rev-parse --show-toplevel)"
git archive --format tar "$1" -- . ':!*_test.go' ':!*/testdata/*' ':!*/_asm/*' ':!docs' ':!deployments/vectors' | gzip -9n >"$out"
