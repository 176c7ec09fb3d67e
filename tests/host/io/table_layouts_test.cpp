// Tables as people save them, drawn by seed. A layout gives the clean file's result, or a message; and one that keeps
// to known words gives the result.
#include <fmt/format.h>
#include <gmock/gmock.h>

#include "host/batch/job_list.h"
#include "host/io/cloud/cloud_file.h"
#include "host/io/pose/assign_poses.h"
#include "host/io/pose/trajectory.h"
#include "host/io/rti/lp.h"
#include "kernels/runtime/random.h"
#include "tests/support/temporary_folder.h"

namespace vestige::io {
namespace {

using Texts = std::vector<std::string>;

constexpr std::uint64_t kLayouts = 2000;

struct Column {
  std::string heading;
  Texts cells;
  std::string unit;
};

/// Makes the choices of one layout, and remembers whether any of them leaves a reader guessing.
class Layout {
 public:
  explicit Layout(std::uint64_t seed)
      : random_(seed), separator_(one_of<std::string>({",", ";", "\t", " ", "|", ", "})) {
    has_decimal_commas_ = separator_[0] != ',' && chance(3);
  }

  template <class T>
  T one_of(const std::vector<T>& choices) {
    return choices[random_.below(choices.size())];
  }
  bool chance(std::size_t one_in) { return random_.below(one_in) == 0; }
  double uniform(double low, double high) { return random_.uniform(low, high); }

  template <class T>
  void shuffle(std::vector<T>& items) {
    for (std::size_t i = items.size(); i > 1; --i) std::swap(items[i - 1], items[random_.below(i)]);
  }

  [[nodiscard]] std::string number(double value) const {
    std::string text = fmt::format("{:.9f}", value);
    std::ranges::replace(text, '.', has_decimal_commas_ ? ',' : '.');
    return text;
  }

  /// Three columns in some language, order and unit.
  std::vector<Column> positions(const std::vector<Vector3>& positions_m) {
    Texts names = one_of<Texts>({{"x", "y", "z"},
                                 {"X", "Y", "Z"},
                                 {"Easting", "Northing", "Elevation"},
                                 {"E", "N", "H"},
                                 {"East", "North", "Level"},
                                 {"Rechtswert", "Hochwert", "Höhe"},
                                 {"Est", "Nord", "Altitude"},
                                 {"Este", "Norte", "Cota"},
                                 {"EST", "NORD", "QUOTA"},
                                 {"Oost", "Noord", "Hoogte"},
                                 {"Východ", "Sever", "Výška"},
                                 {"Wschód", "Północ", "Wysokość"},
                                 {"xcoord", "ycoord", "zcoord"},
                                 {"POINT_X", "POINT_Y", "POINT_Z"},
                                 {"pos.x", "pos.y", "pos.z"},
                                 {"PosX", "PosY", "PosZ"},
                                 {"X-Koordinate", "Y-Koordinate", "Z-Koordinate"},
                                 {"Y (East)", "X (North)", "Z"},
                                 {"tx", "ty", "tz"}});
    if (chance(10)) {
      names = {"Alpha", "Beta", "Gamma"};
      is_vague = true;
    }
    auto [unit, size_m] = one_of<std::pair<std::string, double>>({{"m", 1},
                                                                  {"meters", 1},
                                                                  {"mm", 1e-3},
                                                                  {"Millimeter", 1e-3},
                                                                  {"millimètres", 1e-3},
                                                                  {"cm", 1e-2},
                                                                  {"feet", 0.3048},
                                                                  {"ft", 0.3048},
                                                                  {"US ft", 1200.0 / 3937},
                                                                  {"US survey feet", 1200.0 / 3937},
                                                                  {"inches", 0.0254},
                                                                  {"km", 1e3},
                                                                  {"chains", 20.1168}});
    const std::size_t place = random_.below(5);
    if (place == 0) size_m = 1;
    is_vague = is_vague || (place != 0 && unit == "chains");
    const std::string form = one_of<std::string>({"{} [{}]", "{} ({})", "{}[{}]"});
    if (place == 3)
      titles_.push_back(
          fmt::format(fmt::runtime(one_of<std::string>({"# Units: {}", "Einheit = {}", "Units {}"})), unit));
    if (place == 4) footers_.push_back("# Unit of length: " + unit);
    std::vector<Column> columns;
    for (int axis = 0; axis < 3; ++axis) {
      Column& column =
          columns.emplace_back(Column{place == 1 ? fmt::format(fmt::runtime(form), names[axis], unit) : names[axis]});
      if (place == 2) column.unit = unit;
      for (const Vector3& position_m : positions_m) column.cells.push_back(number(position_m[axis] / size_m));
    }
    if (chance(2)) std::swap(columns[0], columns[1]);
    return columns;
  }

  std::vector<Column> quaternions(const std::vector<Pose>& poses) {
    const Texts names = one_of<Texts>({{"qx", "qy", "qz", "qw"},
                                       {"Q_x", "Q_y", "Q_z", "Q_w"},
                                       {"q1", "q2", "q3", "q0"},
                                       {"orientation.x", "orientation.y", "orientation.z", "orientation.w"},
                                       {"QuatX", "QuatY", "QuatZ", "QuatW"}});
    std::vector<Column> columns;
    for (int i = 0; i < 4; ++i) {
      columns.push_back({names[i]});
      for (const Pose& pose : poses)
        columns.back().cells.push_back(number(Eigen::Quaterniond(pose.linear()).coeffs()[i]));
    }
    if (chance(2)) std::rotate(columns.begin(), columns.begin() + 3, columns.end());
    return columns;
  }

  /// Perhaps a column of numbers with gaps before the others, and one of notes after them.
  void add_labels(std::vector<Column>& columns) {
    const std::size_t rows = columns[0].cells.size();
    if (chance(2)) {
      Column numbers{one_of<std::string>({"Nr", "Point ID", "fid", "No.", "Punkt", "Index"})};
      for (std::size_t i = 0, number = 100; i < rows; ++i)
        numbers.cells.push_back(std::to_string(number += 1 + random_.below(3)));
      columns.insert(columns.begin(), numbers);
    }
    if (chance(2)) {
      Column notes{one_of<std::string>({"Notes", "Bemerkung", "Description"})};
      for (std::size_t i = 0; i < rows; ++i)
        notes.cells.push_back(one_of<std::string>({"wall", "north wall", "cleaned\nin May", "a, b; c", "6\" pipe"}));
      columns.push_back(notes);
    }
  }

  std::string text(const std::vector<Column>& columns) {
    if (chance(3))
      titles_.insert(titles_.begin(),
                     one_of<std::string>({"Survey of the chapel", "# exported 2026-05-17", "Projekt Kapelle"}));
    if (chance(4))
      footers_.insert(footers_.begin(), one_of<std::string>({"End of file", "Total" + separator_ + "12", "-----"}));
    Texts lines = titles_;
    const auto add_row = [&](const auto& cell_of, bool is_heading) {
      Texts cells;
      for (const Column& column : columns) cells.push_back(quoted(cell_of(column), is_heading));
      lines.push_back(fmt::format("{}", fmt::join(cells, separator_)));
    };
    add_row([](const Column& column) { return column.heading; }, true);
    if (chance(5) && may_comment_heading) lines.back().insert(0, one_of<std::string>({"# ", "//", "%"}));
    if (std::ranges::count(columns, "", &Column::unit) < std::ssize(columns))
      add_row([](const Column& column) { return column.unit.empty() ? "-" : column.unit; }, false);
    for (std::size_t row = 0; row < columns[0].cells.size(); ++row)
      add_row([&](const Column& column) { return column.cells[row]; }, false);
    lines.insert(lines.end(), footers_.begin(), footers_.end());
    return fmt::format("{}\n", fmt::join(lines, one_of<std::string>({"\n", "\r\n"})));
  }

  [[nodiscard]] const std::string& separator() const { return separator_; }

  bool is_vague = false;
  bool may_comment_heading = true;

 private:
  [[nodiscard]] std::string quoted(const std::string& cell, bool is_heading) const {
    // People do not quote the spaces in a heading.
    if (cell.find_first_of(std::string("\"\n").append(
            is_heading && separator_ == " " ? "" : separator_.substr(0, 1))) == std::string::npos)
      return cell;
    std::string text = "\"";
    for (const char c : cell) text.append(c == '"' ? 2 : 1, c);
    return text + '"';
  }

  kernels::Random random_;
  std::string separator_;
  bool has_decimal_commas_ = false;
  Texts titles_, footers_;
};

class TableLayouts : public testing::Test {
 protected:
  /// `read` returns whether it got the clean result. A note of a footer excuses no wrong one.
  void check(const Layout& layout, const std::string& text, const std::function<bool(const Path&, Texts&)>& read,
             const std::string& name = "table.csv") {
    std::filesystem::remove(folder_ / name);
    Texts messages;
    bool is_right = false;
    try {
      is_right = read(folder_.write(name, text), messages);
    } catch (const InputError& error) {
      messages.emplace_back(error.what());
    }
    std::erase_if(messages,
                  [](const std::string& message) { return message.find("for a footer") != std::string::npos; });
    right_ += is_right ? 1 : 0;
    EXPECT_TRUE(is_right || (layout.is_vague && !messages.empty()))
        << text << fmt::format("{}", fmt::join(messages, "\n"));
  }

  void TearDown() override { EXPECT_GT(right_, kLayouts * 3 / 4); }

  static std::vector<Pose> some_poses(Layout& layout, std::vector<Vector3>& positions_m) {
    std::vector<Pose> poses;
    for (int i = 0; i < 4; ++i) {
      positions_m.emplace_back(layout.uniform(1, 90), layout.uniform(100, 200), layout.uniform(-9, 9));
      poses.push_back(Eigen::Translation3d(positions_m.back()) *
                      Eigen::AngleAxisd(layout.uniform(0.2, 3), Vector3(layout.uniform(-1, 1), 0.3, 1).normalized()));
    }
    return poses;
  }

  static bool is_near(const Pose& a, const Pose& b) { return (a.matrix() - b.matrix()).norm() < 1e-5; }

  test::TemporaryFolder folder_;
  std::size_t right_ = 0;
};

TEST_F(TableLayouts, OfClouds) {
  for (std::uint64_t seed = 0; seed < kLayouts && !HasFailure(); ++seed) {
    Layout layout(seed);
    std::vector<Vector3> points_m;
    some_poses(layout, points_m);
    std::vector<Column> columns = layout.positions(points_m);
    layout.add_labels(columns);
    if (layout.chance(6)) {  // Row names, as R and pandas write them.
      columns.insert(columns.begin(), {layout.separator() == " " ? "Name" : "", {"P1", "P2", "P3", "P4"}});
    }
    layout.may_comment_heading = !layout.is_vague;
    check(layout, layout.text(columns), [&](const Path& file, Texts& messages) {
      const CloudFile read = read_cloud(file);
      messages = read.warnings;
      return std::ranges::equal(read.cloud.points_m, points_m,
                                [](const Vector3& a, const Vector3& b) { return (a - b).norm() < 1e-5; });
    });
  }
}

TEST_F(TableLayouts, OfPoses) {
  for (std::uint64_t seed = 0; seed < kLayouts && !HasFailure(); ++seed) {
    Layout layout(seed);
    std::vector<Vector3> positions_m;
    const std::vector<Pose> poses = some_poses(layout, positions_m);
    std::vector<Column> columns = layout.positions(positions_m);
    const std::vector<Column> turns = layout.quaternions(poses);
    columns.insert(layout.chance(3) ? columns.begin() : columns.end(), turns.begin(), turns.end());
    const std::string form = layout.one_of<std::string>({"{}", "{}.e57", "D:\\site\\{}.ply"});
    Column names{layout.one_of<std::string>({"name", "Scan name", "Station", "Standpunkt", "Fichier"})};
    for (const char* name : {"nave", "Choir", "crypt_2", "mísa"})
      names.cells.push_back(fmt::format(fmt::runtime(form), name));
    columns.insert(layout.chance(4) ? columns.end() : columns.begin(), names);
    layout.add_labels(columns);
    check(layout, layout.text(columns), [&](const Path& file, Texts& messages) {
      const auto found = poses_for({"a/crypt_2.las", "a/mi\u0301sa.las", "a/choir.las", "a/nave.las"}, file, messages);
      return std::ranges::equal(found, std::array{2, 3, 1, 0},
                                [&](const auto& pose, int i) { return is_near(pose.value(), poses[i]); });
    });
  }
}

TEST_F(TableLayouts, OfTrajectories) {
  for (std::uint64_t seed = 0; seed < kLayouts && !HasFailure(); ++seed) {
    Layout layout(seed);
    std::vector<Vector3> positions_m;
    const std::vector<Pose> poses = some_poses(layout, positions_m);
    std::vector<Column> columns = layout.positions(positions_m);
    std::ranges::copy(layout.quaternions(poses), std::back_inserter(columns));
    const auto [heading, per_second] = layout.one_of<std::pair<std::string, double>>(
        {{"time", 1}, {"Zeit [s]", 1}, {"t_ms", 1e3}, {"timestamp (microseconds)", 1e6}, {"Temps [ns]", 1e9}});
    Column times{heading};
    for (int i = 0; i < 4; ++i) times.cells.push_back(layout.number((5 + 0.25 * i) * per_second));
    columns.insert(layout.chance(3) ? columns.end() : columns.begin(), times);
    check(layout, layout.text(columns), [&](const Path& file, Texts& messages) {
      return std::ranges::equal(read_trajectory(file, messages), std::array{0, 1, 2, 3}, [&](const auto& entry, int i) {
        return std::abs(entry.first - 5 - 0.25 * i) < 1e-9 && is_near(entry.second, poses[i]);
      });
    });
  }
}

TEST_F(TableLayouts, OfLights) {
  const Texts photos = {"a 1.jpg", "b.jpg", "mi\u0301sa.jpg", "d.jpg"};
  for (const std::string& photo : photos) folder_.write(photo, "");
  for (std::uint64_t seed = 0; seed < kLayouts && !HasFailure(); ++seed) {
    Layout layout(seed);
    std::vector<Vector3> lights(4);
    for (Vector3& light : lights) light = Vector3(layout.uniform(-1, 1), layout.uniform(-1, 1), 0.7).normalized();
    std::vector<Column> columns;
    const std::string form = layout.one_of<std::string>({"{}", "l{}", "light_{}"});
    for (int axis = 0; axis < 3; ++axis) {
      columns.push_back({fmt::format(fmt::runtime(form), "xyz"[axis])});
      for (const Vector3& light : lights) columns.back().cells.push_back(layout.number(light[axis]));
    }
    const bool has_heading = layout.chance(2);
    if (has_heading) layout.shuffle(columns);
    if (layout.chance(3)) columns.push_back({"power", Texts(4, layout.number(1))});
    Column names{layout.one_of<std::string>({"name", "file", "Bild"}),
                 {"a 1.jpg", "B.JPG", "mísa.jpg", "C:\\dome\\d.jpg"}};
    columns.insert(columns.begin(), names);
    for (Column& column : columns) column.heading = has_heading ? column.heading : (&column == &columns[0] ? "4" : "");
    layout.may_comment_heading = has_heading;
    check(
        layout, layout.text(columns),
        [&](const Path& file, Texts& messages) {
          const LightFile read = read_lp(file);
          messages = read.warnings;
          return std::ranges::equal(read.photos, std::array{0, 1, 2, 3}, [&](const LitPhoto& photo, int i) {
            return photo.file.filename() == photos[i] && (photo.light - lights[i]).norm() < 1e-6;
          });
        },
        "lights.lp");
  }
}

TEST_F(TableLayouts, OfJobLists) {
  folder_.write("sets/mi\u0301sa/a.lp", "");
  for (std::uint64_t seed = 0; seed < kLayouts && !HasFailure(); ++seed) {
    Layout layout(seed);
    if (layout.separator() == " ") continue;
    const Texts names = layout.one_of<Texts>({{"command", "input", "output", "notes"},
                                              {"Befehl", "Eingabe", "Ausgabe", "Bemerkung"},
                                              {"Commande", "Entrée", "Sortie", "Remarques"}});
    const std::string slash = layout.chance(2) ? "/" : "\\";
    std::vector<Column> columns = {{names[0], {"rti fit", "RTI fit"}},
                                   {names[1], {"sets" + slash + "mísa", "b"}},
                                   {names[2], {"out" + slash + "a.ptm", "b.ptm"}},
                                   {names[3], {"cleaned 2019\nrecheck", "6\" wide; worn"}}};
    layout.shuffle(columns);
    layout.may_comment_heading = false;
    check(layout, layout.text(columns), [&](const Path& file, Texts& messages) {
      const std::vector<batch::Job> jobs = batch::read_job_list(file, {{"rti fit", {}, true}}, messages);
      return jobs.size() == 2 && jobs[0].words == Texts{"rti", "fit", "sets/mi\u0301sa", "-o", "out/a.ptm"} &&
             jobs[1].words == Texts{"rti", "fit", "b", "-o", "b.ptm"};
    });
  }
}

}  // namespace
}  // namespace vestige::io
