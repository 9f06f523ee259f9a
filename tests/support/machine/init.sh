#!/busybox sh
# shellcheck shell=sh
# The guest's first process. It borrows a system's programs, and loads no display or sound driver.
set -e
for module in /modules/*; do /busybox insmod "$module"; done
/busybox mkdir -p /dev /proc /sys /run /tmp /var /usr /etc /kernel /opt /share
/busybox mount -t devtmpfs none /dev
/busybox mount -t proc none /proc
/busybox mount -t sysfs none /sys
/busybox mount -t tmpfs -o mode=755 none /run
/busybox mount -t tmpfs none /tmp
options=trans=virtio,version=9p2000.L,msize=512000
for tag in usr etc kernel opt; do
    /busybox mount -t 9p -o "$options,ro,cache=loose" $tag /$tag
done
/busybox mount -t 9p -o "$options" share /share
for folder in bin sbin lib lib64; do /busybox ln -s usr/$folder /$folder; done
echo >/proc/sys/kernel/modprobe

export PATH=/opt:/usr/bin:/usr/sbin HOME=/tmp
cd /share
exec sh /serve.sh
