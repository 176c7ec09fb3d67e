"""A ROS 2 node without ROS, by Eclipse's own Python binding of Cyclone DDS. It stays on loopback, without multicast."""

import os
from dataclasses import dataclass

import numpy as np
from bags import ROS2
from cyclonedds.domain import Domain, DomainParticipant
from cyclonedds.idl import make_idl_struct
from cyclonedds.idl import types as idl
from cyclonedds.pub import DataWriter
from cyclonedds.qos import Policy, Qos
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic
from rosbags.interfaces import Nodetype

SETTINGS = (
    '<General><Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>'
    "<AllowMulticast>false</AllowMulticast></General>"
    '<Discovery><ParticipantIndex>auto</ParticipantIndex><Peers><Peer address="127.0.0.1"/></Peers></Discovery>'
    '<Internal><SocketReceiveBufferSize max="16MB"/></Internal>'
)
SENSOR_DATA = Qos(Policy.Reliability.BestEffort, Policy.History.KeepLast(1000))
LATCHED = Qos(Policy.Reliability.Reliable(10**8), Policy.Durability.TransientLocal, Policy.History.KeepLast(1))
STRUCTS = {}


def idl_type(node):
    kind, detail = node
    if kind == Nodetype.BASE:
        return {"string": str, "bool": bool}.get(detail[0]) or getattr(idl, detail[0])
    if kind == Nodetype.NAME:
        return struct_of(detail)
    return idl.array[idl_type(detail[0]), detail[1]] if kind == Nodetype.ARRAY else idl.sequence[idl_type(detail[0])]


def struct_of(name):
    """By the definitions that rosbags has of ROS 2's types."""
    if name not in STRUCTS:
        package, _, short = name.split("/")
        fields = {field: idl_type(node) for field, node in ROS2.fielddefs[name][1]}
        STRUCTS[name] = make_idl_struct(short, f"{package}::msg::dds_::{short}_", fields)
    return STRUCTS[name]


def sample_of(value):
    """Of a description as bags.py makes them."""
    if isinstance(value, tuple):
        return struct_of(value[0].replace("/", "/msg/"))(**{key: sample_of(item) for key, item in value[1].items()})
    if isinstance(value, np.ndarray):
        return value.tobytes() if value.dtype == np.uint8 else value.tolist()
    return [sample_of(item) for item in value] if isinstance(value, list) else value


@dataclass
class Node:
    number: int

    def __post_init__(self):
        self.domain = Domain(self.number, SETTINGS)
        self.participant = DomainParticipant(self.number)
        self.writers = {}

    def environment(self):
        return {**os.environ, "CYCLONEDDS_URI": SETTINGS, "ROS_DOMAIN_ID": str(self.number)}

    def topic(self, name, kind):
        return Topic(self.participant, "rt" + name, struct_of(kind.replace("/", "/msg/")))

    def advertise(self, name, kind):
        if name not in self.writers:
            quality = LATCHED if name == "/tf_static" else SENSOR_DATA
            self.writers[name] = DataWriter(self.participant, self.topic(name, kind), quality)
        return self.writers[name]

    def publish(self, name, message):
        self.advertise(name, message[0]).write(sample_of(message))

    def subscribe(self, name, kind, quality=SENSOR_DATA):
        return DataReader(self.participant, self.topic(name, kind), quality)
