#include "host/report/viewer.h"

#include <fmt/core.h>

#include "embedded/relight_js.h"
#include "embedded/viewer_js.h"
#include "host/io/image/jpeg.h"
#include "host/io/image/png.h"
#include "host/io/rti/viewer_page.h"
#include "host/report/html.h"
#include "kernels/runtime/parallel.h"

namespace vestige::report {
namespace {

constexpr std::string_view kTools =
    R"(<div class="tools"><select aria-label="Mode"><option value="relight">Relight</option>)"
    R"(<option value="normals">Normals</option><option value="specular">Specular enhancement</option>)"
    R"(<option value="gain">Diffuse gain</option></select>)"
    R"(<input type="range" aria-label="Strength" title="Strength" min="0" max="1" step="0.01" value="0.5" hidden>)"
    R"(<button name="pan" aria-pressed="false">Pan</button><button name="out" aria-label="Zoom out">&minus;</button>)"
    R"(<button name="in" aria-label="Zoom in">+</button><button name="fit">Fit</button><button name="save">Save picture</button>)"
    R"(</div><figcaption><output></output><br>Light: drag, or arrow keys. Pan: the same with Shift, or two fingers. )"
    R"(Zoom: wheel, pinch, + and &minus;. M changes the mode, and S saves.</figcaption>)";

}  // namespace

void write_viewer(const rti::RelightableRows& image, const Image& normals, std::string_view label,
                  const std::function<void(std::string_view html)>& write) {
  const Relightable header = image.header();
  std::vector<std::string> pngs(header.layers.size());
  std::vector<std::unique_ptr<io::RowWriter>> writers;
  writers.reserve(pngs.size());
  for (std::string& png : pngs) writers.push_back(io::png_writer(image.shape(), io::string_sink(png)));
  image.for_each_band([&](int /*first_row*/, const Relightable& band) {
    kernels::parallel_each(writers.size(), [&](std::size_t k) { writers[k]->write(band.layers[k].bytes); });
  });

  write(fmt::format(
      R"({0}data-format="1" data-basis="{1}" data-name="{2}"><canvas tabindex="0" role="img" aria-label="{2}, under a light that you move"></canvas>{3})",
      io::kViewerFigure, name_of(header.basis), escape_html(label), kTools));
  for (std::size_t k = 0; k < pngs.size(); ++k) {
    const auto& [a, b, c] = header.layers[k].scales;
    write(fmt::format(R"({}data-scale="{} {} {}" data-bias="{} {} {}" src=")", io::kViewerLayer, a.scale, b.scale,
                      c.scale, a.bias, b.bias, c.bias));
    write(data_url("image/png", std::string(std::move(pngs[k]))));
    write(R"(">)");
  }
  write(fmt::format(R"(<img hidden alt="" class="normals" src="{}"></figure>)",
                    data_url("image/jpeg", io::encode_jpeg(normals, 96))));
}

std::string viewer_script() { return std::string(embedded::kRelightJs) + embedded::kViewerJs; }

}  // namespace vestige::report
