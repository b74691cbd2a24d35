execute_process(COMMAND ${PG_CONFIG} --includedir OUTPUT_VARIABLE client_headers
                OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)

file(GLOB mailer_sources RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS *.cpp)
list(FILTER mailer_sources EXCLUDE REGEX "^main\\.cpp$")
reuse_objects(mailer_sources build/mailer)
add_library(tenure_mailer STATIC ${mailer_sources})
set_target_properties(tenure_mailer PROPERTIES LINKER_LANGUAGE CXX)
target_include_directories(tenure_mailer PUBLIC ${PROJECT_SOURCE_DIR}/src)
target_include_directories(tenure_mailer SYSTEM PUBLIC ${client_headers})
target_link_libraries(tenure_mailer PUBLIC tenure_core pq curl)

add_executable(pg_tenure_mailer main.cpp)
target_compile_definitions(pg_tenure_mailer PRIVATE TENURE_VERSION="${PROJECT_VERSION}")
target_link_libraries(pg_tenure_mailer PRIVATE tenure_mailer)

# The unit tests are declared after this directory.
cmake_language(DEFER DIRECTORY ${PROJECT_SOURCE_DIR}
               CALL target_link_libraries unit_tests PRIVATE tenure_mailer)
