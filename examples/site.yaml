# A site file with every key. Paths are relative to this file. docs/site-file.md explains each.
site:
  name: North porch
  scans: [scans/s0.pcd, scans/s1.pcd]  # Or a folder; or `mesh: FILE`; or `map: FILE`.
  voxel_m: 0.1
  start: [0, 0, 0]
  assume_free: false
  beam_gap_m: 0.3
targets:
  - name: portal  # Planned, and flown in the simulator.
    box: {center: [19.5, 7.0, 2.0], size: [3.0, 0.4, 2.0], yaw_deg: 32}
    capture: [photo, rti, model]
  - name: icon  # Photographed already.
    photos: icon/dirs.lp
    linear: false
    align: false
camera: {width: 800, height: 600, fov_deg: 50, min_distance_m: 1, max_distance_m: 12, max_views: 12}
drones: {radius_m: 0.35, speed_mps: 1}
lights: {rows: 7, distance_m: 4, max_horizontal_deg: 70, max_vertical_deg: 60}
model: {method: gain, distance_m: 1, width: 640, max_time_s: 600}
simulator: {mesh: truth.ply, gust_mps2: 0.15, pose_noise_m: 0.01, localize: true}
