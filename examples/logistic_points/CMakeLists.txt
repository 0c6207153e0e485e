cmake_minimum_required(VERSION 3.22)
project(logistic_points CXX)

find_package(lyapscan REQUIRED)
add_executable(logistic_points main.cpp)
target_link_libraries(logistic_points PRIVATE lyapscan::lyapscan)
