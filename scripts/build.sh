# shellcheck shell=bash disable=SC2034 # The scripts that source this use its variables.
# One profile and one set of features for every script, so that nothing is compiled twice.

everything=(--release --workspace --locked)
built=$(cargo metadata --no-deps --format-version 1 | sed 's/.*"target_directory":"\([^"]*\)".*/\1/')/release
baker=$built/baker

build() {
  cargo build "${everything[@]}" "$@"
}

# `baker` with the tests, whose dependencies add features. Alone, it would be compiled a second time without them.
build_checked() {
  build --bin baker --tests
}
