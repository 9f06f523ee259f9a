#!/bin/bash
# What the scripts that run a test binary without Cargo share.

# test_binary ARGUMENT... builds the test target that the arguments name, and prints its path.
test_binary() {
    cargo test --locked --no-run --message-format json-render-diagnostics "$@" |
        sed -n 's|.*"executable":"\([^"]*/deps/[^"]*\)".*|\1|p'
}
