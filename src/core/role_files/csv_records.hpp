// Splits decoded text into records, with libcsv.
#pragma once

#include <csv.h>

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace tenure::role_files {

using Cells = std::vector<std::string>;

class CsvSplitter {
 public:
  static constexpr std::size_t kMostCells = 20000;  // a spreadsheet's width, and some

  struct Record {
    Cells cells;
    std::size_t length;  // of its text, line end included
  };

  explicit CsvSplitter(char separator);
  CsvSplitter(const CsvSplitter&) = delete;
  CsvSplitter& operator=(const CsvSplitter&) = delete;
  ~CsvSplitter() { csv_free(&parser_); }

  // The record that `text` begins with, unless its quotes break RFC 4180 or it is too wide.
  std::optional<Record> split(std::string_view text);

 private:
  static void on_cell(void* data, std::size_t size, void* self) noexcept;
  static void on_record(int terminator, void* self) noexcept;
  void start();

  char separator_;
  csv_parser parser_{};
  Cells cells_;
  bool is_complete_ = false;
  bool is_out_of_memory_ = false;
};

// The first line of `text`, with its line end.
inline std::string_view first_line(std::string_view text) {
  const std::size_t end = text.find('\n');
  return text.substr(0, end == std::string_view::npos ? end : end + 1);
}

}  // namespace tenure::role_files
