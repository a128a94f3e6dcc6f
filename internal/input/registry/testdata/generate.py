"""Writes records.json: records from confluent-kafka's serializers, and the registry's answers.

The registry is a stand-in on loopback that keeps what it is sent. Run this in its own folder, after
pip install 'confluent-kafka[avro,json,protobuf,schemaregistry]' grpcio-tools
"""

import base64
import importlib
import json
import sys
import tempfile
import threading
from datetime import UTC, datetime
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

# Imported by name, so that the type check needs none of them installed.
load = importlib.import_module
registry = load("confluent_kafka.schema_registry")
serialization = load("confluent_kafka.serialization")

WHEN = datetime(2026, 9, 21, 14, 13, 20, 250000, tzinfo=UTC)
answers: dict[str, dict[str, Any]] = {}  # by the path that asks for them
records: dict[str, str] = {}


class StandIn(BaseHTTPRequestHandler):
    """Registers and looks up schemas. Each subject has one version."""

    def do_POST(self) -> None:
        schema = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        subject = unquote(urlsplit(self.path).path.split("/")[2])
        path = f"/subjects/{subject}/versions/1"
        if path not in answers:
            number = len(answers) // 2 + 1
            answers[f"/schemas/ids/{number}"] = schema
            answers[path] = {**schema, "id": number, "subject": subject, "version": 1}
        self.answer(path)

    def do_GET(self) -> None:
        self.answer(unquote(urlsplit(self.path).path))

    def answer(self, path: str) -> None:
        body = json.dumps(
            answers.get(path, {"error_code": 40401, "message": "not found"})
        ).encode()
        self.send_response(200 if path in answers else 404)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


def keep(name: str, serializer: Any, value: object) -> None:
    context = serialization.SerializationContext(name, serialization.MessageField.VALUE)
    records[name] = base64.b64encode(serializer(value, context)).decode()


def record_type(name: str, /, **fields: object) -> str:
    listed = [{"name": field, "type": kind} for field, kind in fields.items()]
    return json.dumps(
        {"type": "record", "name": name, "namespace": "bakery", "fields": listed}
    )


def referring(client: Any, kind: str, text: str, name: str, referenced: str) -> Any:
    subject = f"place-{kind.lower()}"
    client.register_schema(subject, registry.Schema(referenced, kind))
    return registry.Schema(text, kind, [registry.SchemaReference(name, subject, 1)])


def avro_records(client: Any) -> None:
    serializer = load("confluent_kafka.schema_registry.avro").AvroSerializer
    reading = record_type(
        "Reading",
        taken={"type": "long", "logicalType": "timestamp-millis"},
        place="bakery.Place",
        heat=["null", "double"],
        damp=["null", "float"],
        loaves="long",
        price={"type": "bytes", "logicalType": "decimal", "precision": 6, "scale": 2},
        note="string",
    )
    schema = referring(
        client, "AVRO", reading, "bakery.Place", record_type("Place", site="string")
    )
    value = {
        "taken": WHEN,
        "place": {"site": "north"},
        "heat": 201.5,
        "damp": None,
        "loaves": 0,
    }
    keep(
        "avro",
        serializer(client, schema),
        {**value, "price": Decimal("-2.50"), "note": 'a "b"'},
    )
    named = record_type(
        "Named", metric="string", host="string", ts="long", value="double"
    )
    sample = {"metric": "heat", "host": "a", "ts": 1790000000, "value": 1.5}
    keep("avro-named", serializer(client, named), sample)
    keep("avro-key", serializer(client, '"string"'), "oven-7")


def json_records(client: Any) -> None:
    serializer = load("confluent_kafka.schema_registry.json_schema").JSONSerializer
    reading = {
        "title": "Reading",
        "type": "object",
        "properties": {"place": {"$ref": "place.json"}},
    }
    schema = referring(
        client, "JSON", json.dumps(reading), "place.json", '{"type": "object"}'
    )
    value = {
        "taken": WHEN.isoformat(),
        "place": {"site": "north"},
        "heat": 201.5,
        "loaves": 0,
    }
    keep("json", serializer(schema, client), value)


def protobuf_records(client: Any) -> None:
    serializer = load("confluent_kafka.schema_registry.protobuf").ProtobufSerializer
    standard = Path(load("grpc_tools").__path__[0]) / "_proto"
    with tempfile.TemporaryDirectory() as folder:
        flags = ["protoc", "-I.", f"-I{standard}", f"--python_out={folder}"]
        load("grpc_tools.protoc").main([*flags, "place.proto", "reading.proto"])
        sys.path.append(folder)
        types = load("reading_pb2")
    reading = types.Reading(taken=WHEN, place={"site": "north"}, heat=201.5)
    keep("protobuf", serializer(types.Reading, client), reading)
    tray = types.Rack.Tray(
        ts=1790000000, weight={"value": 2.5}, labels={"bay": "7"}, type="RYE"
    )
    keep("protobuf-nested", serializer(types.Rack.Tray, client), tray)


def main() -> None:
    server = HTTPServer(("127.0.0.1", 0), StandIn)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    client = registry.SchemaRegistryClient(
        {"url": f"http://127.0.0.1:{server.server_port}"}
    )
    avro_records(client)
    json_records(client)
    protobuf_records(client)
    text = json.dumps({"answers": answers, "records": records}, indent=1)
    Path("records.json").write_text(text + "\n")


if __name__ == "__main__":
    main()
