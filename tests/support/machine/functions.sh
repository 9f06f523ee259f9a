#!/bin/sh
# Read by the guest's shell before each test: undoes whatever the last one did.
jobs -p >/tmp/jobs
while read -r job; do kill -9 "$job" 2>/dev/null; done </tmp/jobs
wait
rm -rf /run/bootplay

load() { /sbin/modprobe -d /kernel -a "$@"; }
loaded() { [ -d "/sys/module/$1" ]; }

# unbind DRIVER: takes its devices from a driver, even while they are in use.
unbind() {
    for device in /sys/bus/*/drivers/"$1"/virtio[0-9]* /sys/bus/*/drivers/"$1"/0000:*; do
        [ ! -e "$device" ] || echo "${device##*/}" >"${device%/*}/unbind"
    done
}

remove_sound_card() { unbind snd_hda_intel && rmmod snd_hda_intel; }

# The driver finds its codec in the background, and the mixer starts muted.
add_sound_card() {
    load snd_hda_codec_generic snd_hda_intel
    until [ -e /dev/snd/controlC0 ]; do sleep 0.05; done
}

# paint COLOUR: fills the console with an ANSI colour, and leaves text and cursor on it.
paint() { printf '\033[4%sm\033[2J\033[Hlogin: ' "$1" >/dev/tty1; }

# hold COMMAND...: runs one of the programs that stay until their standard input has something.
[ -p /tmp/silence ] || mkfifo /tmp/silence
hold() { exec "$@" <>/tmp/silence; }

restore_sound() {
    if ! [ -e /dev/snd/controlC0 ] || ! [ -e /tmp/unmuted ]; then
        [ -e /dev/snd/controlC0 ] || { rmmod snd_hda_intel 2>/dev/null; add_sound_card; }
        amixer -q set Master 100% unmute && touch /tmp/unmuted
    fi
    # QEMU keeps the end of the last test's sound until the card runs again.
    aplay -q -f dat -s 9600 /dev/zero
}
