# SPDX-License-Identifier: MIT
cmake_minimum_required(VERSION 3.13)
project(outside C)

set(WANTED 0.2 CACHE STRING "The version of gembuf to ask for")
find_package(gembuf ${WANTED} REQUIRED)

add_executable(outside outside.c)
target_link_libraries(outside PRIVATE gembuf::gembuf)
