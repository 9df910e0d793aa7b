# Shortens the build of an interface package on the pinned wheels. Its generated C++ is hundreds
# of small files that spend their time on the same headers.
function(gavel_share_headers)
  get_property(united DIRECTORY PROPERTY BUILDSYSTEM_TARGETS)
  list(FILTER united INCLUDE REGEX "__rosidl_typesupport_(c|cpp|fastrtps_c|fastrtps_cpp)$")
  set_target_properties(${united} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  set_property(TARGET ${united} APPEND PROPERTY COMPILE_OPTIONS -Wno-redundant-decls)
  # These files do not compile as one.
  target_precompile_headers(${PROJECT_NAME}__rosidl_typesupport_introspection_cpp
    PRIVATE <algorithm> <array> <memory> <string> <vector> <rosidl_runtime_cpp/bounded_vector.hpp>)
endfunction()

cmake_language(DEFER CALL gavel_share_headers)
