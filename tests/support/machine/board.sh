#!/bin/sh
# Read by the board's shell before each test, after functions.sh.
PATH=/opt:/opt/examples:/usr/bin:/usr/sbin
# Made through configfs, the card can be rebuilt, plugged and unplugged. The name "vkms" is reserved.
vkms=/sys/kernel/config/vkms/board
[ -d /sys/kernel/debug/dri ] || {
    /sbin/modprobe -d /kernel vkms create_default_dev=0
    mount -t debugfs none /sys/kernel/debug
    mount -t configfs none /sys/kernel/config
}

# add_display [outputs=1] [overlays=2]: makes the vkms card anew, with the console on it. Each
# output has a connector, a CRTC, a primary plane and that many overlays of its own.
add_display() {
    outputs=1 overlays=2
    eval "$*"
    remove_display
    [ "${layout-}" = "$outputs $overlays" ] || lay_out_display
    for status in "$vkms"/connectors/*/status; do echo 1 >"$status"; done
    echo 1 >$vkms/enabled
}

# Takes the card away, even while it is in use.
remove_display() { [ ! -d $vkms ] || echo 0 >$vkms/enabled; }

lay_out_display() {
    [ ! -d $vkms ] || { rm $vkms/*/*/possible_*/* && rmdir $vkms/*/* $vkms; }
    mkdir $vkms
    for output in $(seq 0 $((outputs - 1))); do
        mkdir $vkms/crtcs/"$output" $vkms/encoders/"$output" $vkms/connectors/"$output"
        echo 1 >$vkms/crtcs/"$output"/writeback
        ln -s $vkms/crtcs/"$output" $vkms/encoders/"$output"/possible_crtcs
        ln -s $vkms/encoders/"$output" $vkms/connectors/"$output"/possible_encoders
        for plane in $(seq 0 "$overlays"); do
            plane=$vkms/planes/$output-$plane
            mkdir "$plane" && ln -s $vkms/crtcs/"$output" "$plane/possible_crtcs"
        done
        echo 1 >$vkms/planes/"$output"-0/type
    done
    layout="$outputs $overlays"
}

# plug OUTPUT, unplug OUTPUT: outputs count from 0. Either sends a hotplug event, changed or not.
plug() { echo 1 >$vkms/connectors/"$1"/status; }
unplug() { echo 2 >$vkms/connectors/"$1"/status; }

add_decoder() {
    load visl
    [ -e /dev/video0 ] || echo visl.0 >/sys/bus/platform/drivers/visl/bind
}
remove_decoder() { ! loaded visl || rmmod visl; }

# Leaves the decoder's device in /sys with no driver, as before a late module has loaded.
unbind_decoder() { echo visl.0 >/sys/bus/platform/drivers/visl/unbind; }

# Gives GStreamer the registry that an earlier run would have left.
cache_registry() {
    install -D /etc/gstreamer-registry.bin /tmp/.cache/gstreamer-1.0/registry.x86_64.bin
    gst-inspect-1.0 --exists kmssink
}

# Turns the first primary plane upside down, as the console does for a panel mounted that way.
turn_primary() {
    # The console resets the plane when the card's last user leaves, so one stays. It is the second
    # to open the card, as the first becomes master.
    set -- /sys/bus/faux/devices/board/drm/card*
    { sleep 600 7<&- & } 7<"/dev/dri/${1##*/}" 8<"/dev/dri/${1##*/}"
    plane=$(sed -n '1s/plane\[\([0-9]*\).*/\1/p' /sys/kernel/debug/dri/board/state)
    modetest -M vkms -w "$plane:rotation:4"
}

restore() {
    rm -rf /tmp/.cache
    # A player that was killed may leave the console in graphics mode. This is KDSETMODE.
    perl -e 'ioctl STDIN, 0x4b3a, 0' </dev/tty0
    chvt 1
    add_display outputs=1 && add_decoder && restore_sound
}
