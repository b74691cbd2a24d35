#include "core/role_files/csv_records.hpp"

#include <new>

#include "core/pure.hpp"

namespace tenure::role_files {

CsvSplitter::CsvSplitter(char separator) : separator_(separator) { start(); }

void CsvSplitter::start() {
  csv_init(&parser_, CSV_STRICT | CSV_STRICT_FINI | CSV_REPALL_NL);
  csv_set_delim(&parser_, static_cast<unsigned char>(separator_));
  if (separator_ == '\t') {
    csv_set_space_func(&parser_, [](unsigned char c) { return c == ' ' ? 1 : 0; });
  }
}

std::optional<CsvSplitter::Record> CsvSplitter::split(std::string_view text) {
  cells_.clear();
  is_complete_ = false;
  std::size_t length = 0;
  bool is_valid = true;
  while (is_valid && !is_complete_ && length < text.size()) {
    const std::string_view line = first_line(text.substr(length));
    length += line.size();
    // The buffer grows by this much, which must keep up with a cell for the time to stay linear.
    csv_set_blk_size(&parser_, length + 128);
    is_valid =
        csv_parse(&parser_, line.data(), line.size(), on_cell, on_record, this) == line.size();
  }
  if (is_valid && !is_complete_) is_valid = csv_fini(&parser_, on_cell, on_record, this) == 0;
  if (is_out_of_memory_ || csv_error(&parser_) == CSV_ENOMEM) throw std::bad_alloc();
  if (!is_valid) {
    csv_free(&parser_);
    start();
  }
  if (!is_valid || cells_.size() > kMostCells) return std::nullopt;
  return Record{std::move(cells_), length};
}

void CsvSplitter::on_cell(void* data, std::size_t size, void* self) noexcept {
  auto& splitter = *static_cast<CsvSplitter*>(self);
  if (splitter.cells_.size() > kMostCells) return;
  try {
    splitter.cells_.emplace_back(size == 0 ? "" : static_cast<const char*>(data), size);
  } catch (...) {
    splitter.is_out_of_memory_ = true;
  }
}

void CsvSplitter::on_record(int /*terminator*/, void* self) noexcept {
  static_cast<CsvSplitter*>(self)->is_complete_ = true;
}

}  // namespace tenure::role_files
