// SPDX-License-Identifier: MIT
#version 450

layout(binding = 0) uniform Frame { uvec2 shift; };
layout(location = 0) in vec2 position;
layout(location = 1) in vec4 colour;
layout(location = 0) flat out vec4 face_colour;

void main()
{
	gl_Position = vec4((position + shift) / 128.0 - 1.0, 0.0, 1.0);
	face_colour = colour;
}
