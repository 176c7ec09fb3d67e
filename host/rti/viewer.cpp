#include "host/rti/viewer.h"

#include <fmt/core.h>

#include "embedded/viewer_js.h"
#include "host/io/html.h"
#include "host/io/png.h"
#include "host/rti/resample.h"
#include "kernels/runtime/parallel.h"

namespace vestige::rti {

std::string viewer_html(const Relightable& image, std::string_view label, int longest_side) {
  std::vector<std::string> terms(image.terms.size());
  kernels::parallel_each(terms.size(), [&](std::size_t k) {
    // A coefficient is linear in the photos, so shrinking its plane is the same as fitting smaller photos.
    const RelightableTerm& term = image.terms[k];
    terms[k] = fmt::format(R"(<img hidden alt="" data-scale="{}" data-bias="{}" src="{}">)", term.scale, term.bias,
                           io::data_url("image/png", io::encode_png(shrink(term.bytes, longest_side))));
  });
  std::string html = fmt::format(
      R"(<figure class="relight"><canvas tabindex="0" role="img" aria-label="{}, under a light that you move"></canvas>)"
      R"(<figcaption>Drag, or use the arrow keys, to move the light. <output></output></figcaption>)",
      io::escape_html(label));
  for (const std::string& term : terms) html += term;
  return html + "</figure>";
}

std::string_view viewer_script() { return embedded::kViewerJs; }

}  // namespace vestige::rti
