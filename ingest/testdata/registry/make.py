"""Writes the .b64 files in the current folder. README.md describes them."""

import base64
import datetime
import decimal
import io
import json
import pathlib
import random
import struct
import subprocess

import avro.io
import avro.name
import avro.schema

THEMES = [
    "orbit rocket launch planet moon satellite telescope comet astronaut galaxy crater capsule",
    "oven flour butter recipe sauce garlic dough simmer onion pepper bake skillet",
    "goal match striker league coach penalty season keeper stadium referee tackle midfield",
    "market shares bond investor profit bank inflation dividend earnings currency broker loan",
]
COUNT = 160
START = 1717165800  # 2024-05-31T14:30:00Z
rng = random.Random(1)


def words(theme: int, count: int) -> str:
    return " ".join(rng.choices(THEMES[theme].split(), k=count))


def write(name: str, schema_id: int, payloads: list[bytes]) -> None:
    prefix = struct.pack(">bi", 0, schema_id)
    pathlib.Path(name).write_bytes(b"".join(base64.b64encode(prefix + p) + b"\n" for p in payloads))


def encode_avro(files: list[str], datum: dict[str, object]) -> bytes:
    names = avro.name.Names()
    schemas = [avro.schema.make_avsc_object(json.loads(pathlib.Path(f).read_text()), names) for f in files]
    out = io.BytesIO()
    avro.io.DatumWriter(schemas[-1]).write(datum, avro.io.BinaryEncoder(out))
    return out.getvalue()


def encode_proto(file: str, message: str, text: str) -> bytes:
    return subprocess.run(["protoc", "--encode", message, file], input=text.encode(), stdout=subprocess.PIPE, check=True).stdout


def change(number: int, operation: str) -> bytes:
    seconds = START + number
    row = {"id": number, "body": words(number % 2, 12), "created": seconds * 10**6, "day": seconds // 86400}
    source = {"version": "3.0", "connector": "postgresql", "ts_ms": seconds * 1000, "snapshot": "false", "db": "blog", "table": "posts", "lsn": number}
    before, after = (row, None) if operation == "d" else (None, row)
    return encode_avro(["source.avsc", "envelope.avsc"], {"before": before, "after": after, "source": source, "op": operation, "ts_ms": seconds * 1000})


def post(number: int) -> bytes:
    theme = 2 + number % 2
    text = f"""id: {number} author {{ name: "author{number}" }} title {{ value: "{words(theme, 2)}" }}
        paragraphs: "{words(theme, 5)}" paragraphs: "{words(theme, 5)}" published {{ seconds: {START + number} }}"""
    indexes = bytes([4, 2, 2])  # Two indexes, 1 and 1, in zigzag encoding.
    return indexes + encode_proto("post.proto", "blog.Feed.Post", text)


write("envelope.b64", 2, [change(n, "c") for n in range(COUNT)] + [change(0, "d")])
write("post.b64", 4, [post(n) for n in range(COUNT, 2 * COUNT)])
write("every-avro.b64", 5, [encode_avro(["every.avsc"], {
    "nothing": None, "flag": True, "small": -7, "large": 2**63 - 1, "single": 1.5, "double": float("nan"),
    "text": 'a "café"\n北京', "utf8": "naïve".encode(), "blob": b"\x00\x01\xff", "uuid": bytes(range(16)),
    "price": decimal.Decimal("-0.025"), "colour": "GREEN", "list": [None, "one"], "titles": {"en": "moon", "de": "Mond"},
    "day": datetime.date(1969, 7, 20), "clock": datetime.time(14, 30, 0, 250000),
    "millis": datetime.datetime(1969, 12, 31, 23, 59, 59, tzinfo=datetime.timezone.utc),
    "micros": datetime.datetime(2024, 5, 31, 14, 30, 0, 1, tzinfo=datetime.timezone.utc),
    "nanos": START * 10**9 + 1, "local": START * 1000, "chain": {"next": {"next": None}},
})])
write("every-proto.b64", 6, [b"\x00" + encode_proto("every.proto", "Every", r"""
    text: "a \"café\"\n北京" flag: true small: -7 zigzag: -9 large: 18446744073709551615 fixed: -5 single: 1.5 double: inf
    blob: "\000\001\377" colour: GREEN packed: [1, -2] loose: [3, 4] titles { key: "en" value: "moon" }
    links { key: -1 value { name: "first" } } link { next { name: "second" } } time { seconds: -1 nanos: 500000000 } wrapped {}
    free { fields { key: "a" value { list_value { values { string_value: "b" } values { null_value: NULL_VALUE } values { number_value: 2 } } } } }
""")])
