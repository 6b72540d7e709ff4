#!/bin/bash
# The guest's init: runs the command that guest.ts left in /job, and leaves its output and exit status there.
set -e
export PATH=/usr/local/bin:/usr/sbin:/usr/bin HOME=/root LANG=C.UTF-8

mapfile -d '' folders </job/folders
mapfile -d '' command </job/command

# BusyBox is linked statically, and so starts several times faster under emulation.
busybox mkdir /dev/pts /dev/shm
busybox mount -t proc proc /proc
busybox mount -t sysfs sysfs /sys
busybox mount -t devpts devpts /dev/pts
for folder in /tmp /run /dev/shm; do busybox mount -t tmpfs tmpfs "$folder"; done
busybox ln -s /proc/self/fd /dev/fd
busybox ln -s fd/0 /dev/stdin
busybox ln -s fd/1 /dev/stdout
busybox ln -s fd/2 /dev/stderr
busybox ip link set dev lo up

for index in "${!folders[@]}"; do
  busybox mkdir -p "${folders[index]}"
  busybox mount -t 9p -o ro,trans=virtio,version=9p2000.L,msize=512000,cache=loose "folder$index" "${folders[index]}"
done
cd "${folders[0]}"

# Pipes, because a program that opens /dev/stderr would truncate a file.
busybox mkfifo /run/stdout /run/stderr
copiers=()
for stream in stdout stderr; do
  busybox cat "/run/$stream" >>"/job/$stream" &
  copiers+=("$!")
done

status=0
env -- "${command[@]}" </dev/null >/run/stdout 2>/run/stderr || status=$?

# What the command left running would hold the pipes open.
for process in /proc/[0-9]*; do
  pid=${process#/proc/}
  [[ " 1 ${copiers[*]} " == *" $pid "* ]] || kill -KILL "$pid" 2>/dev/null || true
done
wait "${copiers[@]}" || true
echo "$status" >/job/status
exec busybox reboot -nf
