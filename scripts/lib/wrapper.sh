#!/bin/bash
# wrapper SCRIPT COMMAND... writes a script that runs the command with its own arguments added.
wrapper() {
    local script=$1
    shift
    printf '#!/bin/bash\nexec %s"$@"\n' "$(printf '%q ' "$@")" >"$script"
    chmod +x "$script"
}
