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

# add_display [outputs=1] [overlays=2] [model=vkms]: makes the vkms card anew, with the console on
# it. Each output has a connector, a CRTC, a primary plane and that many overlays of its own. The
# models are those of drivers/display-models.c.
add_display() {
    outputs=1 overlays=2 model=vkms
    eval "$*"
    remove_display
    printf %s "$model" >/sys/module/vkms/parameters/model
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

# add_decoder [columns=0]: the stateless decoder. With columns, its H.265 is the Raspberry Pi's.
add_decoder() {
    columns=0
    eval "$*"
    unload stateful
    load visl
    echo "$columns" >/sys/module/visl/parameters/columns
    [ -e /dev/video0 ] || echo visl.0 >/sys/bus/platform/drivers/visl/bind
}

# add_stateful_decoder [PARAMETER=VALUE]...: takes the place of any other decoder.
add_stateful_decoder() { remove_decoder && /sbin/modprobe -d /kernel stateful "$@"; }
remove_decoder() { unload visl && unload stateful; }
unload() { ! loaded "$1" || rmmod "$1"; }

# add_gpu DRIVER: a render node with nothing behind it.
add_gpu() { /sbin/modprobe -d /kernel gpu driver="$1"; }

# add_plugin NAME: puts tools/plugins among GStreamer's own under one of the names that it has.
plugins=/usr/lib/x86_64-linux-gnu/gstreamer-1.0
add_plugin() {
    if ! [ -e /tmp/plugins ]; then
        mkdir -p /tmp/plugins /tmp/stock-plugins
        mount --bind $plugins /tmp/stock-plugins && mount --make-private /tmp/stock-plugins
        ln -s /tmp/stock-plugins/* /tmp/plugins
        mount --bind /tmp/plugins $plugins
    fi
    ln -sf /opt/examples/libplugins.so "/tmp/plugins/libgst$1.so"
}

remove_plugins() {
    rm -f /dev/mpp_service /dev/mxc_vpu
    [ ! -e /tmp/plugins ] || { umount $plugins /tmp/stock-plugins && rm -r /tmp/plugins; }
}

# Leaves the decoder's device in /sys with no driver, as before a late module has loaded.
unbind_decoder() { echo visl.0 >/sys/bus/platform/drivers/visl/unbind; }

# Gives GStreamer the registry that an earlier run would have left.
cache_registry() {
    install -D /etc/gstreamer-registry.bin /tmp/.cache/gstreamer-1.0/registry.x86_64.bin
    gst-inspect-1.0 --exists kmssink
}

# describe_framebuffer ID: its size and depth, asked for as X does before it copies the picture.
describe_framebuffer() {
    set -- "$1" /sys/bus/faux/devices/board/drm/card*
    # shellcheck disable=SC2016 # These are Perl's variables. The number is DRM_IOCTL_MODE_GETFB.
    perl -e '$fb = pack "L7", shift; ioctl STDIN, 0xc01c64ad, $fb or die "$!\n";
        printf "%dx%d %d\n", (unpack "L7", $fb)[1, 2, 5]' "$1" <"/dev/dri/${2##*/}"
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
    remove_plugins && unload gpu
    add_display outputs=1 && add_decoder columns=0 && restore_sound
}
