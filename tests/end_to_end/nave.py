"""The room of boxes that the drones of the link's tests fly in, and its plans."""

import json
import math

import numpy as np
import places

ROOM = (-6, -5, 0), (6, 5, 7)
BOXES = [((-1, 2.6, 0), (-0.4, 3.2, 7)), ((-6, -5, 0), (-3, -2, 4)), ((-6, 3.5, 0), (-5, 5, 7))]
ORIGIN = 50.0875, 14.4213, 210.0
NORTH_RAD = math.radians(35)  # In the site, from x towards y.
SITE_FROM_NED = np.array(
    [[math.cos(NORTH_RAD), math.sin(NORTH_RAD), 0], [math.sin(NORTH_RAD), -math.cos(NORTH_RAD), 0], [0, 0, -1]]
)
GROUND_Z_M = 0.15
STARTS = (2.0, 0.4, 2.0, 20.0), (1.5, -1.8, 2.0, -40.0)
ORIGIN_FLAGS = ["--origin={},{},{}".format(*ORIGIN), f"--x-bearing-deg={math.degrees(NORTH_RAD)}"]
LIGHTS = 4
VIDEO = "gst:videotestsrc pattern=red is-live=true ! video/x-raw,format=BGR,width=64,height=48 ! appsink"


def ranges_m(origin, directions, boxes=(ROOM, *BOXES)):
    """The first box is the room."""
    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = (np.array(boxes)[:, :, None] - origin) / directions
    enters, leaves = crossings.min(1).max(2), crossings.max(1).min(2)
    return np.minimum(leaves[0], np.where((enters < leaves) & (enters > 0), enters, np.inf)[1:].min(0))


def clearance_m(point):
    """To the walls, the ceiling and the boxes; the floor is where it starts."""
    to_room = min(*(point - ROOM[0])[:2], *(ROOM[1] - point))
    return min(to_room, *(np.linalg.norm(point - np.clip(point, low, high)) for low, high in BOXES))


def plan_tour(vestige, folder):
    triangles = np.concatenate([places.box_triangles(*box) for box in (ROOM, *BOXES)])
    room = places.write_obj(folder / "room.obj", triangles)
    lights = f"--lights={LIGHTS}", "--horizontal-deg=40,55", "--vertical-deg=-10,10", "--lamp-distance-m=3"
    where = "--box=6,0,2.5,0.3,1.2,0.9", "--start=2,-0.5,1.5", "--camera-at=3.5,0,2.7", "--voxel-m=0.1"
    vestige("plan", "lights", room, *where, "-o", folder, *lights, exit_code=1)
    return folder


def plan_for_one(tour, folder, stops=((2.5, 0.5, 2), (5.2, 0.5, 2), (4, -1.5, 3)), aim=(6, 0, 2.2)):
    """One drone, which flies straight at a wall from its first stop to its second."""
    plan = json.loads((tour / "plan.json").read_text())
    route = plan["cameras"][0]
    ends = [[2, 0.4, 1.5], *map(list, stops), [2, 0.4, 1.5]]
    legs = [route["legs"][0] | {"path_m": ends[i : i + 2], "aim_m": list(aim)} for i in range(len(ends) - 1)]
    plan["cameras"] = [route | {"legs": legs[:-1], "way_home": legs[-1]}]
    del plan["lamp"], plan["target"]
    plan["site"]["files"] = [str(tour / "room.obj")]
    (folder / "plan.json").write_text(json.dumps(plan))
    return folder / "plan.json"
