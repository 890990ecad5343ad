#!/bin/sh
# Runs a program for an R session, which holds the other end of this script's standard input.
# The folder has `command`, a line of shell that ends by executing the program. It gains the program's
# `stdout`, `stderr` and `pid`, and at last its exit `status`.
folder=$1

# Ctrl-C reaches every process of a terminal, but this one must live to record the status.
trap '' INT HUP

sh "$folder/command" </dev/null >"$folder/stdout" 2>"$folder/stderr" &
program=$!
echo "$program" >"$folder/pid"

# The input ends early only if R dies. The program is then asked to save its work and stop.
exec 3<&0
(
  read -r _ <&3
  : >"$folder/orphaned"
  kill "$program"
) >/dev/null 2>&1 &
watcher=$!

wait "$program" 2>/dev/null
status=$?
kill "$watcher" 2>/dev/null
if [ -e "$folder/orphaned" ]; then
  # Nobody else is left to remove the patients' data.
  rm -rf "${2:?}"
else
  echo "$status" >"$folder/status.part" && mv "$folder/status.part" "$folder/status"
fi
