#!/bin/sh
# Installs the Debian packages that are missing, and says which.
set -eu

missing=""
for package in "$@"; do
    status=$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null || true)
    [ "$status" = installed ] || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

if ! command -v apt-get >/dev/null; then
    echo "This is not Debian. Install the equivalents of:$missing" >&2
    echo "Then run: make SYSTEM_PACKAGES=" >&2
    exit 2
fi
echo "Installing Debian packages:$missing"
as_root=""
[ "$(id -u)" = 0 ] || as_root=sudo
$as_root apt-get update -qq

# Debian 13 dropped magic and qrouter. Debian 12's signed packages run on it, and are fetched from
# the same mirror with lists of their own, so the system's sources stay as they are.
older=$(mktemp -d)
trap 'rm -rf "$older"' EXIT
from_bookworm() {
    # shellcheck disable=SC2016
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1)
    if [ -z "$mirror" ]; then
        echo "apt has no package $1, and no Debian mirror to take it from" >&2
        exit 2
    fi
    echo "This Debian has no $1: taking Debian 12's"
    keys=$(find /usr/share/keyrings -name 'debian-archive-keyring.*' | head -n 1)
    echo "deb [signed-by=$keys] $mirror bookworm main" >"$older/sources.list"
    mkdir -p "$older/lists/partial"
    for action in update "download $1"; do
        # shellcheck disable=SC2086
        (cd "$older" && apt-get -qq -o Dir::Etc::SourceList="$older/sources.list" \
            -o Dir::Etc::SourceParts=- -o Dir::State::Lists="$older/lists" \
            -o Dir::Cache="$older" $action)
    done
}

set --
for package in $missing; do
    if LC_ALL=C apt-cache policy "$package" | grep -q 'Candidate: [0-9]'; then
        set -- "$@" "$package"
    else
        from_bookworm "$package"
        set -- "$@" "$older/${package}"_*.deb
    fi
done
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
