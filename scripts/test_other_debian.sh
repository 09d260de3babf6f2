#!/usr/bin/env bash
# Runs `make test` on the committed tree in a fresh Debian, in a chroot. Needs root and 3 GB.
#   test_other_debian.sh bookworm   Debian 12, QGIS 3.22
#   test_other_debian.sh trixie     Debian 13, QGIS 3.40
# The chroot is kept for the next run, in the second argument or under /var/tmp.
set -euo pipefail
suite=${1:?usage: test_other_debian.sh bookworm|trixie [folder]}
jail=$(realpath -m "${2:-/var/tmp/maglens-$suite}")
root=$(cd "$(dirname "$0")/.." && pwd)
data=${MAGLENS_DATA:-$root/../shared/data}

if [ ! -f "$jail/etc/debian_version" ]; then
    command -v debootstrap > /dev/null || { apt-get update -qq && apt-get install -y -qq debootstrap; }
    debootstrap --variant=minbase --include=make,ca-certificates "$suite" "$jail"
fi
# The chroot reaches package registries as its host does.
cp /etc/resolv.conf /etc/hosts "$jail/etc/"
cp /etc/ssl/certs/ca-certificates.crt "$jail/etc/host-certificates.crt"

rm -rf "$jail/maglens" "$jail/survey-data"
mkdir "$jail/maglens"
git -C "$root" archive HEAD | tar -x -C "$jail/maglens"
[ ! -d "$data" ] || cp -r "$data" "$jail/survey-data"

# Mounts made in a namespace of their own vanish with it.
unshare --mount sh -ec '
    mount -t proc proc "$1/proc"
    mount -t tmpfs tmpfs "$1/dev/shm"
    exec chroot "$1" env -i PATH=/usr/sbin:/usr/bin HOME=/root LANG=C.UTF-8 \
        PIP_CERT=/etc/host-certificates.crt MAGLENS_DATA=/survey-data \
        make -C /maglens VENV=/venv $2
' sh "$jail" "${TARGET:-test}"
