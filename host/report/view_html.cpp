#include "host/report/view_html.h"

#include "host/report/html.h"

namespace vestige::report {

std::string operator_view_page() {
  return html_page("Operator's view",
                   R"(<img src="view.mjpg" alt="The cameras' images, with temperatures laid over them" )"
                   R"(style="position:fixed;inset:0;width:100%;height:100%;object-fit:contain;background:#000">)",
                   "");
}

}  // namespace vestige::report
