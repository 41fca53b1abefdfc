cmake_minimum_required(VERSION 3.12)
project(nmi_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(action_msgs REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(std_msgs REQUIRED)

# Half of the build is type support for C++ nodes, which `make demo` has no use for.
if(DEFINED ENV{NMI_PYTHON_MESSAGES_ONLY})
  list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")
endif()

file(GLOB interfaces RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS
  msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces}
  DEPENDENCIES action_msgs builtin_interfaces std_msgs)
if(DEFINED ENV{NMI_PYTHON_MESSAGES_ONLY})  # in batches, this reads Fast CDR's headers less often
  set_target_properties(${PROJECT_NAME}__rosidl_typesupport_fastrtps_c PROPERTIES UNITY_BUILD ON)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
