#!/bin/bash
# The dracut module: puts the zip-only player, its settings and its media into the initramfs.
# shellcheck disable=SC2154 # dracut sets the variables.

check() {
    require_binaries /usr/lib/bootplay/bootplay-initramfs || return 1
    # Only on request.
    return 255
}

depends() {
    # In a generic image that is every display driver, so whoever names their own may omit it.
    [[ " $omit_dracutmodules " == *" drm "* ]] || echo drm
}

installkernel() {
    # For a host-only image, drm knows the parts of a display only by their folders and symbols.
    [[ $hostonly && -z $dracutsysrootdir ]] && dracut_module_included drm || return 0
    local module
    for module in $(/usr/lib/bootplay/display-modules); do
        hostonly='' instmods "$module"
    done
}

install() {
    local said status=0 line
    said=$("$dracutsysrootdir"/usr/lib/bootplay/initramfs-media "$initdir" "$dracutsysrootdir" 2>&1) || status=$?
    [[ -z $said ]] || while read -r line; do dwarn "$line"; done <<<"$said"
    # The system boots as well without the player.
    ((status == 0)) || return 0

    inst_binary /usr/lib/bootplay/bootplay-initramfs /usr/bin/bootplay
    inst_binary /usr/lib/bootplay/bootplay-early /usr/bin/bootplay-early
    inst_multiple cat mkdir rm setsid sleep
    # Whatever the settings say, as a kernel argument can turn the protocol on.
    dracut_module_included plymouth || ln -sf bootplay "$initdir/usr/bin/plymouth"
    if dracut_module_included systemd; then
        bootplay_install_units
    else
        # After Plymouth's hook, so that it is known whether that runs.
        inst_hook pre-trigger 20 "$moddir/bootplay-start.sh"
        inst_hook emergency 01 "$moddir/bootplay-give-way.sh"
        if dracut_module_included crypt || dracut_module_included crypt-lib; then
            bootplay_install_prompt
        fi
    fi
}

bootplay_install_units() {
    local unit
    # Not inst_simple, which in dracut 059 looks for the file outside --sysroot.
    for unit in bootplay-initramfs.service bootplay-console-agent.{path,service}; do
        inst_binary "/usr/lib/systemd/system/$unit" "$systemdsystemunitdir/$unit"
    done
    inst_binary /usr/lib/bootplay/console-agent
    for unit in bootplay-await.service bootplay-give-way.service; do
        inst_simple "$moddir/$unit" "$systemdsystemunitdir/$unit"
    done
    inst_simple "$moddir/71-bootplay.rules" /etc/udev/rules.d/71-bootplay.rules
    for unit in bootplay-initramfs.service bootplay-await.service bootplay-console-agent.path; do
        bootplay_add_want sysinit.target $unit
    done
    for unit in emergency dracut-emergency rescue systemd-ask-password-console; do
        bootplay_add_want $unit.service bootplay-give-way.service
    done
}

# systemctl would refuse units that later modules have yet to install.
bootplay_add_want() {
    mkdir -p "$initdir$systemdsystemunitdir/$1.wants"
    ln -sf "../$2" "$initdir$systemdsystemunitdir/$1.wants/$2"
}

# The shell init has no hook before a prompt. But dracut keeps a file that an earlier module has
# installed, so this one installs the prompt's library, with one more line.
bootplay_install_prompt() {
    local library=("$dracutbasedir"/modules.d/*/crypt-lib.sh) start='^ask_for_password() {$'
    local line='{ bootplay-early await && plymouth --ping; } </dev/null || bootplay-early give-way'
    if grep -qs "$start" "${library[0]}"; then
        sed "/$start/a $line" "${library[0]}" >"$initdir/lib/dracut-crypt-lib.sh"
    else
        dwarn "bootplay: ${library[0]}: it has no ask_for_password, so the animation would hide a prompt" \
            "for a passphrase; add the module systemd, or omit bootplay"
    fi
}
