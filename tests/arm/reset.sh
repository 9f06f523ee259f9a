#!/bin/sh
# Read by an ARM board's shell before each test, after support/machine/functions.sh.
restore() {
    loaded virtio_gpu || load virtio_gpu
    if [ "$(uname -m)" = aarch64 ]; then
        restore_sound
    else
        load xhci_pci snd_usb_audio
        until [ -e /dev/snd/controlC0 ]; do sleep 0.05; done
        aplay -q -f dat -s 9600 /dev/zero
    fi
}
