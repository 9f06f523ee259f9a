#!/busybox sh
# shellcheck shell=sh
# Mounts the board's disk, loads the drivers that a board has built in, and goes on to systemd or to a shell.
# The kernel passes on `drivers` and `system` from its command line.
set -e
for module in /modules/*; do /busybox insmod "$module"; done
/busybox mkdir -p /dev /root
/busybox mount -t devtmpfs none /dev
/busybox mount -t ext4 -o noatime /dev/vda /root
cd /root
/busybox mkdir -p share
/busybox mount -t devtmpfs none dev
/busybox mount -t proc none proc
/busybox mount -t sysfs none sys
/busybox mount -t tracefs none sys/kernel/tracing
/busybox mount -t tmpfs -o mode=755 none run
/busybox mount -t tmpfs none tmp
/busybox mount -t 9p -o trans=virtio,version=9p2000.L,msize=512000 share share
# As for an eMMC. The kernel takes a virtual disk for one that spins, and reads megabytes ahead.
echo 0 >sys/block/vda/queue/rotational
echo 128 >sys/block/vda/queue/read_ahead_kb
for driver in $(echo "${drivers-}" | /busybox tr , ' '); do /busybox chroot . /sbin/modprobe "$driver"; done

# vkms calls this as it puts a framebuffer on a plane, which shows from outside what a program has done.
if [ -d sys/module/vkms ]; then
    # shellcheck disable=SC2016 # This is the tracer's own variable.
    echo 'p:plane vkms:get_pixel_read_line_function format=$arg1:x32' >sys/kernel/tracing/kprobe_events
    echo 1 >sys/kernel/tracing/events/kprobes/plane/enable
fi

[ "${system-}" != systemd ] || exec /busybox switch_root . /sbin/init
export PATH=/usr/bin:/usr/sbin HOME=/root
exec /busybox switch_root . /bin/sh /share/serve.sh
