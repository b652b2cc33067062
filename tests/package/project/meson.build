# SPDX-License-Identifier: MIT
project('outside', 'c')

gembuf = dependency('gembuf', version: '>= 0.2', method: 'pkg-config')
executable('outside', 'outside.c', dependencies: gembuf)
