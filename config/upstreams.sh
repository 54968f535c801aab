# Upstreams to copy. Every host here is a placeholder: put in a mirror that you trust.
# Get each keyring from a sound system or from its publisher, never from the evidence.

# Debian. Its keys are in the package debian-archive-keyring.
#keys=/usr/share/keyrings/debian-archive-keyring.gpg
#knowngood upstreams add debian apt+https://mirror.example/debian --suite bookworm --keyring $keys
#knowngood upstreams add debian-updates apt+https://mirror.example/debian --suite bookworm-updates --keyring $keys
# Only the last one names the snapshot service, so that it is asked only for what all the mirrors lack.
#knowngood upstreams add debian-security apt+https://security.example/debian-security --suite bookworm-security --keyring $keys --snapshot https://snapshot.example

# Ubuntu. Its keys are in the package ubuntu-keyring.
#keys=/usr/share/keyrings/ubuntu-archive-keyring.gpg
#knowngood upstreams add ubuntu apt+https://mirror.example/ubuntu --suite noble --keyring $keys
#knowngood upstreams add ubuntu-security apt+https://mirror.example/ubuntu --suite noble-security --keyring $keys
#knowngood upstreams add ubuntu-updates apt+https://mirror.example/ubuntu --suite noble-updates --keyring $keys --launchpad https://launchpad.example/1.0/ubuntu/+archive/primary

# AlmaLinux, and likewise Rocky Linux and CentOS Stream. The URL is a .repo file's baseurl.
#keys=/etc/pki/rpm-gpg/RPM-GPG-KEY-AlmaLinux-9
#knowngood upstreams add alma-base yum+https://mirror.example/almalinux/9/BaseOS/x86_64/os --keyring $keys
#knowngood upstreams add alma-apps yum+https://mirror.example/almalinux/9/AppStream/x86_64/os --keyring $keys

# Fedora.
#keys=/etc/pki/rpm-gpg/RPM-GPG-KEY-fedora-43-primary
#knowngood upstreams add fedora yum+https://mirror.example/fedora/releases/43/Everything/x86_64/os --keyring $keys
#knowngood upstreams add fedora-updates yum+https://mirror.example/fedora/updates/43/Everything/x86_64 --keyring $keys

# npm, with the keys that the registry serves at /-/npm/v1/keys, and PyPI.
#knowngood upstreams add npm npm+https://npm.example --keyring npm-keys.json
#knowngood upstreams add pypi pypi+https://pypi.example/simple --allow-unsigned

# Your own images, each day. The password stays in the environment.
#knowngood upstreams add images 'oci+https://robot:${UPSTREAM_REGISTRY}@registry.example' --filter 'team/*' --arch amd64 --allow-unsigned --every 1d

# A feed of malware hashes, each hour.
#knowngood upstreams add feed https://feeds.example/recent.csv --list --verdict bad --every 1h
