# A site file with every key. Paths are relative to this file. docs/site-file.md explains each.
site:
  name: North porch
  scans: [scans/s0.pcd, scans/s1.pcd]  # Or a folder; or `map: FILE`; or `mesh: FILE`, with mesh_up, mesh_unit and room.
  # poses: poses.json  # In place of registration.
  voxel_m: 0.1
  start: [0, 0, 0]
  lamp_start: [0, 2, 0]
  assume_free: false
  beam_gap_m: 0.3
  geofence: [[-5, -10], [25, -10], [25, 20], [-5, 20]]
  height_m: [-1, 12]
  keep_out:
    - cylinder: {center: [8, -3, 2], radius_m: 0.5, height_m: 8}
    - box: {center: [18, 10, 1], size: [1, 1, 2], yaw_deg: 32}
      margin_m: 1  # A fragile part.
registration:  # Of the scans, unless they have `poses`.
  tolerance_m: 0.01
  levelled: true
  hints: [{scan: s1, position: [5, -2.5], yaw_deg: 30}]
  # point_pairs: pairs.csv
  # control: control.csv  # All coordinates in this file are then in the control's frame.
  # checks: [T3]
targets:
  - name: portal  # Planned, and flown in the simulator.
    box: {center: [19.5, 7.0, 2.0], size: [3.0, 0.4, 2.0], yaw_deg: 32}
    capture: [photo, rti, model]
  - name: icon  # Photographed already.
    photos: icon/dirs.lp
    linear: false
    align: false
camera:
  width: 6000
  height: 4000
  fov_deg: 50
  pitch_deg: [-90, 30]
  min_distance_m: 1
  max_distance_m: 12
  mm_per_pixel: 1
  overlap: 0.2
  max_incidence_deg: 70
  coverage: 0.99
  max_views: 12
drones: {radius_m: 0.35, margin_m: 0.3, speed_mps: 1, battery_min: 15}
lights:
  rows: 7  # Or `count: 50`.
  method: sppa
  max_tours: 4
  distance_m: 4
  max_horizontal_deg: 70
  max_vertical_deg: 60
model: {method: gain, distance_m: 1, width: 640, max_time_s: 600}
simulator: {mesh: truth.ply, photo_px: 800, gust_mps2: 0.15, pose_noise_m: 0.01, localize: true}
