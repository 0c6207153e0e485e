cmake_minimum_required(VERSION 3.22)
project(chaotic_share CXX)

find_package(lyapscan REQUIRED)
add_executable(chaotic_share main.cpp)
target_link_libraries(chaotic_share PRIVATE lyapscan::lyapscan)
