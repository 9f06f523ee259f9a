#!/bin/bash
# The cache of what does not depend on the commit. The scripts that make such things read this file.
#
# An entry is a folder named NAME.KEY.TIME. The key is a hash of its inputs, and the time is when it
# was made. The file NAME.KEY.TIME.whole appears once the entry is complete, and is touched at each
# use. Nothing writes to an entry after that, so its path can be an input of another entry.

# A failure has to end a recipe even when that runs inside $(...).
shopt -s inherit_errexit

cache=$(realpath -m "${BOOTPLAY_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/bootplay}")

# A script reads this file before it leaves the folder from which it was started.
cache_script=$(realpath -m "$0")

# Debian's updates are not among the inputs, so this is how long one can go unnoticed.
cache_days=14

# The outermost script fixes the time, so that no entry expires in the middle of a run.
export BOOTPLAY_CACHE_TIME=${BOOTPLAY_CACHE_TIME:-$EPOCHSECONDS}

# cached NAME RECIPE [INPUT...] prints the entry's folder. If there is no entry, it first calls the
# function RECIPE with an empty folder to fill. The text of the calling script is always an input.
cached() (
    name=$1 recipe=$2
    shift 2
    key=$(cache_key "$@")
    cache_lock "$name"
    entry=$(cache_find "$name" "$key")
    [[ $entry ]] || entry=$(cache_make "$name" "$key" "$recipe")
    echo "$entry"
)

cache_key() {
    local script
    script=$(<"$cache_script")
    printf '%s\0' "$script" "$@" | sha256sum | cut -c 1-16
}

# Waits until nobody else is making or removing an entry of this name. It lasts until the shell ends.
cache_lock() {
    mkdir -p "$cache"
    exec 9>"$cache/$1.lock"
    flock 9
}

# cache_find NAME KEY prints the newest entry that is whole and has not expired, if there is one.
cache_find() {
    local mark entry newest=
    for mark in "$cache/$1.$2".*.whole; do
        entry=${mark%.whole}
        if [[ -d $entry ]] && ((BOOTPLAY_CACHE_TIME - ${entry##*.} < cache_days * 86400)); then
            newest=$entry
        fi
    done
    [[ $newest ]] || return 0
    touch "$newest.whole"
    echo "$newest"
}

# cache_make NAME KEY RECIPE makes a new entry and prints it. The caller holds the lock.
cache_make() {
    local entry=$cache/$1.$2.$EPOCHSECONDS
    cache_prune "$1"
    echo "Making $entry" >&2
    cache_remove "$entry"
    mkdir "$entry"
    ("$3" "$entry") >&2 </dev/null 9>&-
    # After a power cut, the mark must not be on the disk without the files.
    sync --file-system "$entry"
    touch "$entry.whole"
    echo "$entry"
}

# Removes the entries that a new one of this name replaces, and any that has lain unused until it
# expired. One that was used in the last three hours is spared, as another run may still be using it.
cache_prune() {
    local entry
    for entry in "$cache/$1".????????????????.??????????; do
        [[ $(find "$entry.whole" -mmin -180 2>/dev/null) ]] || cache_remove "$entry"
    done
    find "$cache" -maxdepth 1 -name '*.????????????????.??????????.whole' -mtime "+$cache_days" |
        while read -r entry; do cache_remove "${entry%.whole}"; done
}

cache_remove() {
    rm -f "$1.whole"
    rm -rf --one-file-system "$1"
}

# mount_clean_copy FOLDER PLACE shows a cached folder in a place where it can be changed. The changes
# go to memory, and end with the mount namespace, of which the caller needs its own.
mount_clean_copy() {
    mkdir -p "$2"
    mount -t tmpfs none "$2"
    mkdir "$2"/{lower,upper,work}
    mount --bind "$1" "$2/lower"
    # The paths are relative because a comma or a colon would split these options.
    (cd "$2" && mount -t overlay -o lowerdir=lower,upperdir=upper,workdir=work overlay "$2")
}
