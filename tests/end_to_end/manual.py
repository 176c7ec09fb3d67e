"""The manual's commands, and for each page a folder with the files that its commands name."""

import re
import shutil
import textwrap
from pathlib import Path

import autopilots
import head
import nave
import numpy as np
import places
import scanner_camera
import streets
from formats import write_ply_mesh
from scans import Hall, pose, write_ply
from stereo import write_rig

SOURCE = Path(__file__).parents[2]
PAGES = {page.stem: page for page in [SOURCE / "README.md", *sorted(SOURCE.glob("docs/*.md"))]}


def commands_in(page):
    text = PAGES[page].read_text().replace("\\\n", " ").replace("build/bin/vestige ", "vestige ")
    return re.findall(r"^ {4,}((?:vestige|curl|cp) .*?)(?: +#.*)?$", text, re.M)


def block_in(page, first_line):
    return textwrap.dedent(re.search(rf"^    {first_line}\n(    .*\n)+", PAGES[page].read_text(), re.M)[0])


def copy(source, name):
    """Writable, whatever the data is."""
    if source.is_file():
        shutil.copyfile(source, name)
    else:
        Path(name).mkdir(parents=True)
        for entry in source.iterdir():
            copy(entry, Path(name, entry.name))


def facade(data):
    Path("scans").mkdir()
    for file in (data / "scan/eth_tls_facade").glob("*.pcd"):
        copy(file, Path("scans", file.name))


def church(data, vestige):
    triangles = np.concatenate(list(places.church_parts(data).values()))
    places.write_obj(Path("church.obj"), triangles)
    write_ply_mesh(Path("church.ply"), triangles.reshape(-1, 3), np.arange(3 * len(triangles)).reshape(-1, 3))


def archive(data):
    for name in ("coin", "copy"):
        copy(data / "rti/realrti-coin", f"archive/{name}")
        Path(f"archive/{name}/dirs.lp").rename("dome.lp")


def statue(data):
    places.write_obj(Path("statue.obj"), places.lion_triangles(data))


def readme(data, vestige):
    facade(data)
    copy(data / "rti/realrti-coin", "photos")


def tutorial(data, vestige):
    Path("site.yaml").write_text(block_in("tutorial", "site:"))


def batch(data, vestige):
    archive(data)
    facade(data)
    Path("crypt").mkdir()
    Path("scans").rename("crypt/scans")
    copy(data / "rti/icon", "St John's icon")
    Path("jobs.txt").write_text(block_in("batch", "# The crypt"))


def coverage(data, vestige):
    statue(data)
    church(data, vestige)


def lights(data, vestige):
    church(data, vestige)
    copy(data / "uav/tsplib/berlin52.tsp", "berlin52.tsp")


def localizing(data, vestige):
    rows = [row for row in (data / "uav/laser_intel/intel.gfs.log").read_text().splitlines() if "FLASER" in row]
    Path("mapping-run.log").write_text("\n".join(rows[::2]))
    Path("run.log").write_text("\n".join(rows[1::2]))
    Path("flight").mkdir()
    autopilots.write_hover_log(Path("flight/flight1.camera.tlog"))
    room = np.concatenate([places.box_triangles(*box) for box in (nave.ROOM, *nave.BOXES)])
    write_ply(Path("church.ply"), places.points_on(room, 300_000)[0])


def map_server(data, vestige):
    copy(data / "map/rgbd_7scenes", "frames")


def maps(data, vestige):
    facade(data)
    map_server(data, vestige)
    vestige("scan", "register", "scans", "-o", "site")
    rig(data, vestige)
    vestige(*commands_in("rig")[0].split()[1:])
    head.record(Path("recording"), 0, [head.wall(2.5)])
    Path("recording/thermal_left").rename("recording/thermal")
    np.savetxt("recording/poses.txt", pose())


def point_clouds(data, vestige):
    np.savetxt("site.xyz", np.array([691000.5, 5336000.5, 520.5]) + np.eye(3))
    vestige("scan", "convert", "site.xyz", "site.laz", "--source-crs", "EPSG:25832")


def relighting(data, vestige):
    """The lights need not be the photos' own."""
    Path("photos").mkdir()
    photos = sorted((data / "rti/psbox-spheres/LightProbe-1").glob("*.JPG"))
    for photo in photos:
        copy(photo, Path("photos", photo.name))
    rows = (data / "rti/icon/dirs.lp").read_text().splitlines()[1::3]
    lines = [f"{photo.name} {' '.join(row.split()[-3:])}" for photo, row in zip(photos, rows, strict=False)]
    Path("photos/dirs.lp").write_text("\n".join([str(len(lines)), *lines]))


def rig(data, vestige):
    head.record_boards(Path("boards"))
    Path("boards/thermal_left").rename("boards/thermal")
    Path("boards/tof").rename("boards/depth")


def scans(data, vestige):
    stations = [pose((-1.4, 0.3, 1.5), 10), pose((1.5, -0.5, 1.6), 100)]
    hall = Hall([[-7, -4, 0], [7, 4, 4]], [[[4, -3, 0], [6, -1, 2]], [[-5, 2, 0], [-2, 4, 3]]])
    hall.write_scans(Path("scans"), stations)
    Path("photos").mkdir()
    for i in range(2):
        scanner_camera.photograph(f"photos/s0_{i}.png", stations[0] @ pose(yaw_deg=40 * i) @ scanner_camera.ALONG_X, 0)
    Path("camera.yaml").write_text(scanner_camera.LENS + f"scanner_from_camera: {scanner_camera.ALONG_X.tolist()}\n")
    marker = pose((0.1, 0, 0.3), 20)
    np.savetxt("scanner.txt", np.concatenate(stations))
    for name in ("marker.txt", "tracked.txt"):
        np.savetxt(name, np.concatenate([station @ marker for station in stations]))
    Path("pairs").mkdir()
    rays = scanner_camera.pixel_rays(2)
    for i, place in enumerate(scanner_camera.BOARD_PLACES):
        scanner_camera.write_pair(
            f"pairs/pair{i}", pose(*place) @ scanner_camera.ALONG_X, scanner_camera.ALONG_X, rays, i
        )


def control(data, vestige):
    Path("control.csv").write_text(block_in("control", "name,easting,northing,height,kind,instrument_height"))
    places = [(-2.5, 0.6, 1.5), (2, -0.8, 1.6), (0, 1.5, 1.4), (-1, -1.6, 1.7)]
    hall = Hall([[-7, -4, 0], [7, 4, 4]], [[[4, -3, 0], [6, -1, 2]], [[-5, 2, 0], [-2, 4, 3]]])
    hall.write_scans(Path("scans"), [pose(place, 50 * i) for i, place in enumerate(places)])


def slam(data, vestige):
    copy(data / "uav/euroc_mh01", "MH_01_easy")
    Path("MH_01_easy/MH_01_easy.txt").rename("MH_01_easy.txt")
    drive = streets.write_drive(Path("sequences/07"), np.arange(8.0))
    Path("poses").mkdir()
    (drive / "poses.txt").rename("poses/07.txt")
    write_rig(Path("MH_01_easy/mav0"), Path(), "left", "right")


def views(data, vestige):
    church(data, vestige)
    copy(data / "map/octomap_freiburg/fr_campus.bt", "campus.bt")


LAY_OUT = {
    "README": readme,
    "batch": batch,
    "control": control,
    "coverage": coverage,
    "flying": church,
    "ground-robots": church,
    "lights": lights,
    "localizing": localizing,
    "map-server": map_server,
    "maps": maps,
    "obstacles": church,
    "point-clouds": point_clouds,
    "relighting": relighting,
    "rig": rig,
    "safety": church,
    "scans": scans,
    "slam": slam,
    "tutorial": tutorial,
    "unknown-sites": coverage,
    "views": views,
}
