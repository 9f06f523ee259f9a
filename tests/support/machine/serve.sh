#!/bin/sh
# Runs each line from the second serial port, and answers with its output, NUL, its status, NUL.
exec 3<>"/dev/${shell_port:-ttyS1}"
stty raw -echo 115200 <&3
printf '\0%s\0' 0 >&3
# When a background job ends, the shell gives up on a terminal that it is reading or writing.
# So a subshell does the reading, and `cat` the writing.
while line=$(read -r line <&3 && printf %s "$line"); do
    command eval "$line" </dev/null 2>&1 3>&-
    printf '\0%s\0' $?
done | cat >&3
