#!/bin/sh
# Sourced by dracut's shell init. Starts the player now, or when udev finds a display.
mkdir -p /etc/udev/rules.d
echo 'ACTION=="add", SUBSYSTEM=="drm|graphics", KERNEL=="card*-*|fb0", RUN+="/usr/bin/bootplay-early start"' \
    >/etc/udev/rules.d/71-bootplay.rules
/usr/bin/bootplay-early start
