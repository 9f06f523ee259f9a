#!/bin/bash
# Runs steps in lanes side by side, and times them. The caller sets `logs` to an empty folder.

: "${logs:?}"
lanes=()

# step NAME COMMAND... prints the command's output in one piece when it ends, so that lanes do not mix.
step() {
    local name=$1 start=$SECONDS status=0 result=passed TIMEFORMAT='%0U %0S' user system
    local file=$logs/${name// /-}
    shift
    echo "$start stopped - - $name" >"$file.result"
    echo "--- $(clock "$start") $name: started"
    { time "$@" >"$file.log" 2>&1 </dev/null; } 2>"$file.time" || status=$?
    ((status == 0)) || result=FAILED
    read -r user system < <(tail -n 1 "$file.time")
    flock "$logs" cat <(echo "--- $(clock $SECONDS) $name: $result") "$file.log"
    echo "$start $result $((SECONDS - start)) $((user + system)) $name" >"$file.result"
    return "$status"
}

# after NAME waits until a step of another lane has passed. If that fails, the whole run is ended.
after() {
    until grep -qs '^[0-9]* passed ' "$logs/${1// /-}.result"; do sleep 1; done
}

# lane FUNCTION [ARGUMENT...] runs it in the background, in a process group that can be ended as a whole.
lane() {
    set -m
    "$@" &
    lanes+=($!)
    set +m
}

# Fails as soon as one lane does.
wait_for_lanes() {
    local lane running=("${lanes[@]}")
    while ((${#running[@]})); do
        sleep 1
        for lane in "${!running[@]}"; do
            if ! kill -0 "${running[lane]}" 2>/dev/null; then
                wait "${running[lane]}"
                unset 'running[lane]'
            fi
        done
    done
}

end_lanes() {
    ((${#lanes[@]})) || return 0
    kill -- "${lanes[@]/#/-}" 2>/dev/null || true
    wait
}

clock() {
    if [[ $1 == - ]]; then echo -; else printf '%d:%02d\n' $(($1 / 60)) $(($1 % 60)); fi
}

print_times() {
    local row='%-28s %7s %7s %7s  %s\n' start result wall cpu name all_cpu=0
    # shellcheck disable=SC2059 # The rows share one format.
    {
        printf "\n$row" Step Start Took CPU Result
        while read -r start result wall cpu name; do
            printf "$row" "$name" "$(clock "$start")" "$(clock "$wall")" "$(clock "$cpu")" "$result"
            [[ $cpu == - ]] || all_cpu=$((all_cpu + cpu))
        done < <(sort -n "$logs"/*.result)
        printf "$row" "the whole run" "" "$(clock $SECONDS)" "$(clock $all_cpu)" "$1"
    }
}
