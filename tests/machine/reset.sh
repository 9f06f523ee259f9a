#!/bin/sh
# Read by the guest's shell before each test, after support/machine/functions.sh.
remove_gpu() { unbind virtio_gpu && rmmod virtio_gpu; }

restore() {
    if loaded vgem || loaded bochs; then
        unbind bochs-drm
        for module in vgem bochs; do rmmod $module 2>/dev/null; done
        remove_gpu 2>/dev/null
    fi
    loaded virtio_gpu || load virtio_gpu
    restore_sound
}
