#!/bin/bash
# Usage: make-system.sh FOLDER PACKAGE...
# As root, installs Debian's essential packages and these into FOLDER/root, by dpkg and with their scripts.
# FOLDER/repository is the APT repository that they came from, with the suite "stable", signed by FOLDER/keyring.gpg.
set -euo pipefail
folder=$(realpath -m "$1")
shift
repository=$folder/repository
mkdir -p "$repository"/{pool/partial,dists/stable/main/binary-amd64} "$folder/gnupg"
chmod 700 "$folder/gnupg"

# With an empty status, apt downloads all that the packages need.
apt-get -qq -y -o Dir::State::status=/dev/null -o Dir::Cache::archives="$repository/pool" -o Debug::NoLocking=1 \
  -o APT::Sandbox::User=root --download-only --no-install-recommends install '?essential' mawk usr-is-merged "$@"
rm -rf "$repository"/pool/{partial,lock}
for deb in "$repository"/pool/*%3a*; do mv "$deb" "${deb/\%3a/.}"; done

# As a real mirror does, it also has a package that is not installed, and an older release. FOLDER/extra has both unpacked.
cd "$folder"
apt-get -qq -o APT::Sandbox::User=root download netcat-traditional
dpkg-deb -R "$repository"/pool/libacl1_*.deb extra
sed -i 's/^Version: .*/Version: 0.1/' extra/DEBIAN/control
find extra -type f -name 'libacl.so.*' -exec sh -c 'echo older >> "$0"' {} \;
dpkg-deb -Zgzip -b extra "$repository/pool" > /dev/null
dpkg-deb -x netcat-traditional_*.deb extra
mv netcat-traditional_*.deb "$repository/pool"

cd "$repository"
apt-ftparchive packages pool > dists/stable/main/binary-amd64/Packages
apt-ftparchive -o APT::FTPArchive::Release::Suite=stable release dists/stable > "$folder/Release"
export GNUPGHOME=$folder/gnupg
gpg -q --batch --passphrase '' --quick-generate-key 'Test archive' ed25519 sign never 2> /dev/null
gpg -q --batch --clearsign -o dists/stable/InRelease "$folder/Release"
gpg --export > "$folder/keyring.gpg"
gpgconf --kill gpg-agent

mmdebstrap --mode=root --variant=essential --dpkgopt=force-unsafe-io \
  --hook-dir=/usr/share/mmdebstrap/hooks/merged-usr --include="$(IFS=,; echo "$*")" \
  stable "$folder/root" "deb [trusted=yes] copy://$repository stable main"
# What the installer itself left, which names this machine.
rm -f "$folder"/root/etc/{apt/sources.list,dpkg/dpkg.cfg.d/99mmdebstrap}
