#!/bin/sh
# install.sh ROOT: put Gazebo 11 and its headers into a Debian 11 tree at ROOT. Needs root.
# Packages come from the Debian mirror that this machine's apt uses, or from DEBIAN_MIRROR.
set -eu

root=${1:?usage: install.sh ROOT}
[ -e "$root/.complete" ] && exit 0
[ "$(id -u)" = 0 ] || { echo "install.sh: debootstrap and chroot need root" >&2; exit 1; }
export DEBIAN_FRONTEND=noninteractive

if ! command -v debootstrap >/dev/null || ! command -v ip >/dev/null; then
    apt-get update -qq
    apt-get install -qq --no-install-recommends debootstrap debian-archive-keyring iproute2
fi

apt_mirror() {
    apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1
}
mirror=${DEBIAN_MIRROR:-$(apt_mirror)}
[ -n "$mirror" ] || { apt-get update -qq; mirror=$(apt_mirror); }
[ -n "$mirror" ] || { echo "install.sh: apt has no Debian mirror; set DEBIAN_MIRROR" >&2; exit 1; }

mkdir -p "$root"
if [ ! -e "$root/.bootstrapped" ]; then
    # A private mount namespace, so that an interrupted run leaves nothing mounted.
    unshare --mount debootstrap --variant=minbase bullseye "$root" "$mirror"
    touch "$root/.bootstrapped"
fi
echo "127.0.0.1 localhost $(hostname)" >"$root/etc/hosts"
chroot "$root" apt-get update -qq
chroot "$root" apt-get install -qq --no-install-recommends gazebo gazebo-plugin-base libgazebo-dev g++ pkg-config
chroot "$root" apt-get clean
touch "$root/.complete"
