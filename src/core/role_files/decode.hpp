// From the bytes of a file, however it was saved, to text.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace tenure::role_files {

// Raises 54000 for a file of more than kLargestFile bytes.
void check_file_size(std::size_t bytes);

// UTF-8 with "\n" line ends, no byte-order mark and no NUL. A mark decides the encoding; then
// `encoding`, if it is given; then the bytes themselves. A guess is told in `notes`.
std::string decode(std::string_view bytes, const std::string& encoding,
                   std::vector<std::string>& notes);

std::string with_plain_line_ends(std::string text);

// The number of the line that holds this offset of decoded text.
std::size_t line_at(std::string_view text, std::size_t offset);

}  // namespace tenure::role_files
