#!/bin/sh
# Runs each line from the second serial port, and answers with its output, NUL, its status, NUL.
exec 3<>"/dev/${shell_port:-ttyS1}"
stty raw -echo 115200 <&3
printf '\0%s\0' 0 >&3
# In a subshell, as BusyBox's `read` forgets the start of a line when a background job ends.
while line=$(read -r line <&3 && printf %s "$line"); do
    command eval "$line" </dev/null >&3 2>&3 3>&-
    printf '\0%s\0' $? >&3
done
