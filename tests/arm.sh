#!/usr/bin/env bash
# Runs pytest with these arguments on an emulated 64-bit Arm, for which the kernels compile to other
# code. It needs Debian and its qemu-user. Debian's Python for Arm is unpacked in .venv/arm.
set -euo pipefail
command -v qemu-aarch64 >/dev/null || { echo "install Debian's qemu-user first" >&2; exit 1; }
home=$PWD/.venv/arm
rm -rf "$home"
mkdir -p "$home"/{lists,archives}/partial
apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Dir::Cache="$home"
  -o Dir::State::Lists="$home/lists" -o Dir::State::status=/dev/null -o Debug::NoLocking=1)
"${apt[@]}" update
"${apt[@]}" install --download-only --no-install-recommends python3 libstdc++6 libgomp1
for package in "$home"/archives/*.deb; do dpkg-deb --extract "$package" "$home"; done

# Tests start `sys.executable` anew, so that must name the emulator too.
cat >"$home/python" <<END
#!/bin/sh
exec qemu-aarch64 -L "$home" -cpu neoverse-n1 -0 "$home/python" "$home/usr/bin/python3" "\$@"
END
chmod +x "$home/python"
version=$(readlink "$home/usr/bin/python3")
.venv/bin/uv pip install --quiet --target "$home/site" --python-version "${version#python}" \
  --python-platform aarch64-manylinux_2_28 . pytest hypothesis
PYTHONHOME=$home/usr PYTHONPATH=$home/site "$home/python" -m pytest "$@"
