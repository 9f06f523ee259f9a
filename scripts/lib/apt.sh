#!/bin/bash
# Fetches Debian packages without installing them.

# unpack_packages PACKAGE... unpacks them into the current folder, without what they depend on.
unpack_packages() {
    local download=(apt-get -qq -o APT::Sandbox::User=root download "$@") file
    # Package lists that are absent or old name no version that can still be had.
    "${download[@]}" || { update_package_lists && "${download[@]}"; }
    for file in *.deb; do
        dpkg -x "$file" .
        rm "$file"
    done
}

# Two updates at once would fail, as apt does not wait for this lock.
update_package_lists() { flock /var/lib/apt/lists apt-get -qq update; }
