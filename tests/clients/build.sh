# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# The build that the clients and mutter targets share.

# What the examples are built with, and what they run against.
CLIENT_PACKAGES=(libwayland-dev wayland-protocols libgstreamer-plugins-base1.0-dev glslang-tools
	weston libgl1-mesa-dri libegl-mesa0 libgles2 gstreamer1.0-plugins-base
	gstreamer1.0-plugins-good v4l-utils libwlroots-0.18-dev libavcodec-dev libavformat-dev)

# build_clients [PACKAGE...]: makes build/clients, in a tree that has these packages too.
build_clients() {
	need_tree "${CLIENT_PACKAGES[@]}" "$@"
	build_in_tree clients --enable-gstreamer
}
