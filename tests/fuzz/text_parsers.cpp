#include "host/batch/job_list.h"
#include "host/batch/words.h"
#include "host/io/image/png.h"
#include "host/io/mission/tsplib.h"
#include "host/io/pose/assign_poses.h"
#include "host/io/pose/carmen.h"
#include "host/io/pose/control_file.h"
#include "host/io/pose/trajectory.h"
#include "host/io/pose/wheel_log.h"
#include "host/io/rig/camera_file.h"
#include "host/io/rig/corner_file.h"
#include "host/io/rig/depth_frames.h"
#include "host/io/rig/rig_file.h"
#include "host/io/rig/stereo_calibration.h"
#include "host/io/rti/lamp_log.h"
#include "host/io/rti/lp.h"
#include "host/link/signing.h"
#include "host/survey/site_file.h"
#include "tests/fuzz/parsers.h"
#include "vestige/flight_plan.h"

namespace vestige::test {
namespace {

using Companions = std::map<std::string, std::string>;

Parser text(const std::string& name, const std::string& file_name, std::function<std::string(const Path&)> read,
            const Samples& samples, const Companions& beside = {}) {
  return {name, file_name, std::move(read), [=](const Path& file) {
            for (const auto& [other, bytes] : beside) {
              std::filesystem::create_directories((file.parent_path() / other).parent_path());
              write_file(file.parent_path() / other, bytes);
            }
            return samples;
          }};
}

std::string describe_lights(const Path& file) {
  std::string all;
  for (const io::LitPhoto& photo : io::read_lp(file).photos)
    all += fmt::format("{} {};", photo.file.filename().string(), fmt::join(photo.light, " "));
  return all;
}

std::string describe_poses(const Path& file) {
  std::string all;
  std::vector<std::string> warnings;
  const std::vector<io::NamedPose> poses = io::read_poses(file, warnings).poses;
  for (const io::NamedPose& named : poses) all += named.name + (named.pose ? describe(*named.pose) : "null");
  if (poses.size() > 1) io::assign_poses({"s0.ply", "s1.ply"}, poses, file, warnings);
  return all;
}

std::string describe_track(const Path& file) {
  std::string all;
  std::vector<std::string> warnings;
  for (const auto& [time_s, pose] : io::read_trajectory(file, warnings, {0, 0.1}))
    all += fmt::format("{} {};", time_s, describe(pose));
  return all;
}

std::optional<std::size_t> find_scan(const std::string& name) { return io::find_name(name, {"s0.ply", "s1.ply"}, {}); }

std::string describe_control(const Path& file) {
  std::string all;
  std::vector<std::string> warnings;
  for (const ControlPoint& point : io::read_control(file, find_scan, warnings)) {
    all += fmt::format("{} {} {} {} {}", point.name, static_cast<int>(point.kind), fmt::join(point.position_m, " "),
                       point.sigma_m, point.is_check);
    for (const ControlObservation& seen : point.observations)
      all += fmt::format(" {} {};", seen.scan, fmt::join(seen.position_m, " "));
  }
  return all;
}

std::string describe_point_pairs(const Path& file) {
  std::string all;
  std::vector<std::string> warnings;
  for (const PointPair& pair : io::read_point_pairs(file, find_scan, warnings))
    all += fmt::format("{} {} {} {};", pair.source, fmt::join(pair.source_m, " "), pair.target,
                       fmt::join(pair.target_m, " "));
  return all;
}

std::string describe_tour(const Path& file) {
  const io::TspInstance tour = io::read_tsplib(file);
  std::string all;
  for (int i = 0; i < std::min(tour.size, 100); ++i) all += fmt::format("{};", tour.distance(i, tour.size - 1));
  return all;
}

std::string describe_lens(const Lens& lens) {
  return fmt::format("{} {} {}", lens.width, fmt::join(lens.focal_px, " "), fmt::join(lens.distortion, " "));
}

std::string describe_camera(const Path& file) {
  const io::MountedCamera camera = io::read_camera(file);
  return describe_lens(camera.lens) + describe(camera.scanner_from_camera);
}

std::string describe_wheels(const Path& file) {
  std::string all;
  for (const scan::WheelReading& reading : io::read_wheel_log(file.parent_path() / "wheels.yaml").odometry.readings)
    all += fmt::format("{} {} {};", reading.left_m, reading.right_m, reading.scan);
  return all;
}

std::string describe_laser(const Path& file) {
  std::vector<std::string> warnings;
  std::string all;
  for (const io::CarmenScan& logged : io::read_carmen(file, warnings))
    all += fmt::format("{} {};", logged.scan.time_s, logged.scan.ends_m.size());
  return all;
}

std::string describe_site(const Path& file) {
  const survey::SiteFile site = survey::read_site_file(file);
  std::string all = fmt::format("{} {}", site.name, site.site_options.voxel_m.value_or(0));
  for (const survey::TargetSpec& target : site.targets) all += target.settings;
  return all;
}

std::string describe_jobs(const Path& file) {
  std::vector<std::string> warnings;
  std::string all;
  for (const batch::Job& job :
       batch::read_job_list(file, {{"rti fit", {"--align"}, true}, {"scan convert", {}, false, true}}, warnings))
    all += batch::join_words(job.words) + job.output;
  return all;
}

std::string describe_depth_list(const Path& file) {
  std::vector<std::string> warnings;
  const auto recording = io::open_depth_recording(file.parent_path(), {}, Lens{2, 2, {5, 5}, {1, 1}}, warnings);
  return std::to_string(recording ? recording->frames.size() : 0);
}

std::string describe_euroc(const Path& file) {
  io::StereoRecording recording;
  io::read_euroc_calibration(file.parent_path(), file.parent_path(), recording);
  return describe_lens(recording.rig.left);
}

std::string describe_picture_list(const Path& file) {
  std::vector<std::string> warnings;
  const Path left = file.parent_path();
  return std::to_string(io::open_stereo_recording({left, left / "right", left / "rig.yaml"}, warnings).frames.size());
}

}  // namespace

std::vector<Parser> text_parsers() {
  const std::string png = io::encode_png(Image({2, 2, 8}));
  const Companions photos = {{"a.png", png}, {"b 1.png", png}, {"c.png", png}};
  const std::string rows = "1 0 0 0.5\n0 1 0 0\n0 0 1 2\n0 0 0 1\n";
  const std::string yaml_pose = "[[1, 0, 0, 0], [0, 0, 1, -3], [0, -1, 0, 1], [0, 0, 0, 1]]";
  const std::string wheels =
      "log: wheels.csv\nwheel_diameter_m: 0.26\nwheel_base_m: 0.5\ncounts_per_turn: 2048\ncounter_bits: 16\n";
  const std::string counts = "left,right,heading_deg,scan\n0,0,10,s0\n100,65530,12,\n250,240,13,s1\n";
  const auto rig_camera = [](const std::string& name, double x_m) {
    return fmt::format(
        "  - name: {}\n    kind: color\n    image_width: 2\n    image_height: 2\n"
        "    camera_matrix: {{data: [5, 0, 1, 0, 5, 1, 0, 0, 1]}}\n"
        "    distortion_coefficients: {{data: [0.1, 0, 0, 0, 0]}}\n"
        "    camera_from_rig: {{data: [1, 0, 0, {}, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]}}\n",
        name, x_m);
  };
  const std::string rig = "format: 1\ncameras:\n" + rig_camera("left", 0) + rig_camera("right", -0.1);
  return {
      text("xyz", "cloud.xyz", describe_scans,
           {"1 2 3\n4 5 6.5\n", "Hall\nname;X [mm];Y [mm];Z [mm];r;g;b\n\"p 1\";1,5;2;3;9;8;7\np2;4;5;6;1;2;3\n",
            "1,2,3,0,0,1,0.5\n4,5,6,0,1,0,0.25\n",
            ("# Units: feet\nPoint ID  Northing  Easting  Level  Time\n7 1.5 2.5 3.5 1403636580838555648\n"
             "9 4.5 5.5 6.5 1403636580838555649\nTotal 2\n"),
            "Nr,Lon,Lat,H,Note\n,deg,deg,m,\n1,14.5,50.1,200,\"a\"\n2,14.6,50.2,201,b\n"}),
      text("pts", "cloud.pts", describe_scans, {"2\n1 2 3 -100 10 20 30\n4 5 6 200 40 50 60\n1\n7 8 9 0 1 2 3\n"}),
      text("ptx", "cloud.ptx", describe_scans,
           {"2\n1\n1 2 3\n1 0 0\n0 1 0\n0 0 1\n1 0 0 0\n0 1 0 0\n0 0 1 0\n1 2 3 1\n1 2 3 0.5 9 8 7\n4 5 6 0.25 1 2 "
            "3\n"}),
      text("ply_text", "cloud.ply", describe_scans,
           {"ply\nformat ascii 1.0\nelement vertex 2\nproperty float x\nproperty float y\nproperty float z\n"
            "property uchar intensity\nelement face 1\nproperty list uchar int vertex_indices\nend_header\n"
            "1 2 3 4\n5 6 7 8\n3 0 1 1\n"}),
      text("pcd_text", "cloud.pcd", describe_scans,
           {"# .PCD v0.7\nVERSION 0.7\nFIELDS x y z rgb\nSIZE 4 4 4 4\nTYPE F F F U\nCOUNT 1 1 1 1\nWIDTH 2\nHEIGHT 1\n"
            "POINTS 2\nDATA ascii\n1 2 3 255\n4 5 6 65280\n"}),
      text("obj", "mesh.obj", describe_mesh,
           {"# An arrow\nv 0 0 0 1 0 0\nv 2 1 0 0 1 0\nv 0 2 0 0 0 1\nv 1 1 0 1 1 0.5\nvt 0 0\nvn 0 0 1\n"
            "f 1/1/1 2/1/1 3/1/1 4/1/1\nf -1 -2 \\\n-3\n"}),
      text("3dtk", "scan000.3d", describe_scans, {"2 x 1\n100 200 300\n400 500 600\n"},
           {{"scan000.pose", "0 0 0\n0 0 0\n"}}),
      text("3dtk_pose", "scan000.pose", describe_poses, {"10 20 30\n0 45 0\n"}),
      text("3dtk_frames", "scan000.frames", describe_poses, {"1 0 0 0 0 1 0 0 0 0 1 0 5 6 7 1 2\n"}),
      text("lp", "dirs.lp", describe_lights,
           {"3\na.png 0 0 1\nb 1.png 0.5 0 0.8\nC:\\old\\C.tga 0 0,5 0,8\n", "0;0;1\n0.5;0;0.8\n0;0.5;0.8\n",
            "a.png 0.6 0 0.8 1\nc.png 0 0.6 0.8 1\nEnd\n", "z,y,x,file\n1,0,0,a.png\n0.8,0.6,0,c.png\n"},
           photos),
      text(
          "poses", "poses.txt", describe_poses,
          {rows, "s0 1 2 3 0 0 0 1\ns1 4 5 6 0 0 1 0\n", "name,x,y,z,qw,qx,qy,qz\ns0,1,2,3,1,0,0,0\n",
           "1 0 0 0 0 1 0 0 0 0 1 5\n", "# in mm\n# s1\n" + rows + "s0\n" + rows,
           "Nr;Scan name;Ost;Nord;Hoehe;q0;q1;q2;q3\n;;cm;cm;cm\n1;s1;1,5;2;3;1;0;0;0\n2;s0;4;5;6;0;1;0;0\nSumme;2\n"}),
      text("poses_json", "poses.json", describe_poses,
           {R"({"scans": [{"file": "a", "world_from_scan": )" + yaml_pose + "},\n" +
            R"({"file": "b", "world_from_scan": null}]})"}),
      text("trajectory", "track.txt", describe_track,
           {"# time x y z qx qy qz qw\n1.5 1 2 3 0 0 0 1\n1.6 2 2 3 0 0 1 0\n",
            "#timestamp,x,y,z,qw,qx,qy,qz\n1403636580838555648,1,2,3,1,0,0,0\n1403636580843555328,1,2,4,1,0,0,0\n",
            "1 0 0 0 0 1 0 0 0 0 1 0\n1 0 0 0 0 1 0 0 0 0 1 5\n"}),
      text("tsplib", "a.tsp", describe_tour,
           {"NAME: a\nTYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 9.5 "
            "1\nEOF\n",
            "DIMENSION: 3\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 50.1 8\n2 48.3 11\n3 52.3 13\n",
            "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n1 2\n3\n"}),
      text("carmen", "a.log", describe_laser,
           {"PARAM robot_front_laser_max 50 host 0\nFLASER 4 1 2 3 4 0 0 0 0 0 0 10.5 host 0.5\n",
            "ROBOTLASER1 0 -1.57 3.14 1.047 50 0.1 0 4 1 2 3 4 0 0 0 0 0 0 0 0 0 0.5 0.3 1e6 10.5 host 0.5\n"}),
      text("signing_key", "key.txt",
           [](const Path& file) { return fmt::format("{}", fmt::join(link::read_signing_key(file), " ")); },
           {std::string(64, 'a') + "\n", "bats in the belfry\n"}),
      text("corners", "a.txt", [](const Path& file) { return fmt::format("{}", io::read_corners(file, 3)[2].x()); },
           {"1 2\n3 4.5\n5 6\n"}),
      text("camera", "camera.yaml", describe_camera,
           {"width: 640\nheight: 480\nfocal_px: [500, 500]\ncenter_px: [320, 240]\ndistortion: [0.1, 0, 0, 0, 0]\n"
            "scanner_from_camera: " +
            yaml_pose + "\n"}),
      text("kitti_calibration", "calib.txt", describe_camera,
           {"P2: 700 0 600 45 0 700 180 0 0 0 1 0\nR0_rect: 1 0 0 0 1 0 0 0 1\nTr_velo_to_cam: 0 -1 0 0 0 0 -1 0 1 0 0 "
            "0\n"}),
      text("euroc_calibration", "sensor.yaml", describe_euroc,
           {"T_BS:\n  data: [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]\nresolution: [752, 480]\ncamera_model: "
            "pinhole\n"
            "intrinsics: [458, 457, 367, 248]\ndistortion_model: radial-tangential\ndistortion_coefficients: [-0.28, "
            "0.07, 0, 0]\n"}),
      text("depth_list", "depth.txt", describe_depth_list, {"# depth maps\n1.5 a.png\n1.55 c.png\n"},
           {{"a.png", png}, {"c.png", png}, {"groundtruth.txt", "1.5 1 2 3 0 0 0 1\n1.55 2 2 3 0 0 0 1\n"}}),
      text("picture_list", "data.csv", describe_picture_list,
           {"#timestamp [ns],filename\n1403636580838555648,a.png\n1403636580888555648,c.png\n"},
           {{"data/a.png", png},
            {"data/c.png", png},
            {"right/data/1403636580838555648.png", png},
            {"right/data/1403636580888555648.png", png},
            {"rig.yaml", rig}}),
      text("rig", "rig.yaml", [](const Path& file) { return io::rig_text(io::read_rig_file(file)); }, {rig}),
      text("wheel_settings", "wheels.yaml", describe_wheels, {wheels}, {{"wheels.csv", counts}}),
      text("wheel_counts", "wheels.csv", describe_wheels, {counts}, {{"wheels.yaml", wheels}}),
      text(
          "lamp_log", "lamps.yaml",
          [](const Path& file) { return describe(io::read_lamp_log(file).world_from_camera); },
          {"camera:\n  fov_deg: 50\n  world_from_camera: " + yaml_pose +
           "\ntarget:\n  center: [0, 0, 1]\n  normal: [0, -1, 0]\n"
           "photos:\n  - {file: a.png, lamp: [1, -2, 2], power: 1,\n"
           "     world_from_camera: " +
           yaml_pose + "}\n  - {file: c.png, lamp: [-1, -2, 2]}\n"},
          photos),
      text("site", "site.yaml", describe_site,
           {"site:\n  scans: [s.xyz]\n  voxel_m: 0.2\nregistration: {control: s.xyz, checks: [a], levelled: true, "
            "tolerance_m: 0.01,\n"
            "  hints: [{scan: s, position: [1, 2], yaw_deg: 3}]}\ncamera: {width: 320, fov_deg: 40}\ndrones: "
            "{radius_m: 0.3}\n"
            "targets:\n  - name: portal\n    box: {center: [1, 2, 3], size: [3, 0.4, 2], yaw_deg: 32}\n    capture: "
            "[photo, rti]\n",
            "site:\n  scans: [s.xyz]\n  start: [0, 0, 1]\n  lamp_start: [2, 0, 1]\n  height_m: [0, 9]\n"
            "  geofence: [[-9, -9], [9, -9], [0, 9]]\n  keep_out:\n"
            "    - {cylinder: {center: [4, 2, 3], radius_m: 0.5, height_m: 6}, margin_m: 1}\n"
            "    - box: {center: [1, 5, 3], size: [1, 1, 2]}\n"
            "camera: {width: 600, pitch_deg: [-90, 30], mm_per_pixel: 2, overlap: 0.3, max_incidence_deg: 60}\n"
            "drones: {margin_m: 0.4, battery_min: 10}\nlights: {count: 30, method: fibonacci}\n"
            "targets: [{name: a, box: {center: [1, 2, 3], size: [3, 0.4, 2]}}]\n"},
           {{"s.xyz", "1 2 3\n4 5 6\n"}}),
      text(
          "plan", "plan.json", [](const Path& file) { return to_json(read_flight_plan(file), file.parent_path()); },
          {R"({"vestige_plan": 1, "site": {"files": ["s.xyz"], "voxel_m": 0.1},
 "camera": {"width": 800, "height": 600, "fov_deg": 50},
 "drone": {"radius_m": 0.3, "margin_m": 0.2, "speed_mps": 1, "acceleration_mps2": 1, "on_ground": false},
 "fence": {"outline_m": [[0, 0], [9, 0], [9, 9]], "lowest_m": 0, "highest_m": 5}, "plain_photos": true,
 "cameras": [{"delay_s": 0, "legs": [{"path_m": [[1, 1, 1], [2, 1, 1]], "aim_m": [5, 1, 1]}],
              "way_home": {"path_m": [[2, 1, 1], [1, 1, 1]], "aim_m": [5, 1, 1]}}]})",
           R"({"vestige_plan": 2, "site": {"files": ["s.xyz"], "beam_gap_m": 0.4, "assumes_free": true, "unit_m": 0.01},
 "camera": {"width": 800, "height": 600, "fov_deg": 50}, "lights_asked": 3,
 "drone": {"radius_m": 0.3, "margin_m": 0.2, "speed_mps": 1, "acceleration_mps2": 1, "on_ground": false},
 "fence": {"keep_outs": [{"cylinder": {"center": [4, 2, 3], "radius_m": 0.5, "height_m": 6}, "margin_m": 1}]},
 "cameras": [{"takes_off": true, "ground_m": 0, "legs": [{"path_m": [[1, 1, 1], [2, 1, 1]], "aim_m": [5, 1, 1]}],
              "way_home": {"path_m": [[2, 1, 1], [1, 1, 1]], "aim_m": [5, 1, 1]}}],
 "later_sorties": [{"tour": 1, "target": {"center_m": [5, 1, 1], "normal": [-1, 0, 0]},
   "cameras": [{"legs": [{"path_m": [[1, 1, 1], [2, 1, 1]], "aim_m": [5, 1, 1]}],
                "way_home": {"path_m": [[2, 1, 1], [1, 1, 1]], "aim_m": [5, 1, 1]}}],
   "lamp": {"legs": [{"path_m": [[1, 3, 1], [3, 3, 1]], "aim_m": [5, 1, 1]}],
            "way_home": {"path_m": [[3, 3, 1], [1, 3, 1]], "aim_m": [5, 1, 1]}}}]})"},
          {{"s.xyz", "1 2 3\n4 5 6\n"}}),
      text("control", "control.csv", describe_control,
           {"name,easting,northing,height,kind,role,sigma "
            "[mm],instrument_height\ns0,465000.1,5249000.2,400.3,station,control,2,1.5\n"
            "T1,465003.1,5249001.2,401.3,sphere,check,,\n",
            "point;x;y;z;scan;scan_x;scan_y;scan_z\nP1;1,5;2,5;3,5;s0;0,5;1,5;2,5\nP1;1,5;2,5;3,5;s1;4,5;1,5;2,5\n",
            "s1 1.5 2.5 3.5\n7 4.5 5.5 6.5\n"}),
      text("point_pairs", "pairs.csv", describe_point_pairs,
           {"scan,x,y,z,other,x,y,z\ns0,1.5,2.5,3.5,s1,4.5,5.5,6.5\ns1,0.5,0.5,0.5,s0,1.5,1.5,1.5\n"}),
      text("job_list", "jobs.txt", describe_jobs,
           {"My jobs\nrti fit 'a b' -o \"it's.ptm\" # first\nvestige scan convert a.e57 a.ply\n",
            "command;input;output;align;basis\nrti fit;a b;\"a \"\"1\"\".ptm\";yes;hsh\n"}),
  };
}

}  // namespace vestige::test
