#include "host/io/ptm.h"

#include <fmt/core.h>

#include <cmath>

namespace vestige::io {

void write_ptm(const Path& file, const Relightable& image) {
  const ImageShape shape = image.shape();
  std::string scales;
  std::string biases;
  for (const RelightableTerm& term : image.terms) {
    const char* gap = scales.empty() ? "" : " ";
    scales += fmt::format("{}{:.9f}", gap, term.scale);
    biases += fmt::format("{}{}", gap, std::lround(term.bias));
  }
  OutputFile out(file);
  out.write(fmt::format("PTM_1.2\nPTM_FORMAT_RGB\n{}\n{}\n{}\n{}\n", shape.width, shape.height, scales, biases));
  const std::size_t terms = image.terms.size();
  std::vector<std::uint8_t> row(shape.width * terms);
  for (int channel = 0; channel < 3; ++channel) {
    for (int y = shape.height - 1; y >= 0; --y) {
      for (std::size_t term = 0; term < terms; ++term) {
        const std::uint8_t* from = image.terms[term].bytes.pixel(0, y) + channel;
        for (std::size_t i = term; i < row.size(); i += terms, from += 3) row[i] = *from;
      }
      out.write(row.data(), row.size());
    }
  }
  out.close();
}

}  // namespace vestige::io
