// SPDX-License-Identifier: MIT
#version 450

layout(location = 0) flat in vec4 face_colour;
layout(location = 0) out vec4 pixel;

void main()
{
	pixel = face_colour;
}
