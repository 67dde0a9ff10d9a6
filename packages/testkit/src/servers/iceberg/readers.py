"""Reads Iceberg tables with pyiceberg and DuckDB. It prints its port, and answers as Engine.java does."""

import json
import os
import sys
import threading
import traceback
import uuid
from datetime import timezone
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files

import duckdb
import pyarrow as pa
from pyiceberg import expressions
from pyiceberg.catalog.rest import RestCatalog
from pyiceberg.table import StaticTable

PREDICATES = {
    "=": expressions.EqualTo,
    "<": expressions.LessThan,
    "<=": expressions.LessThanOrEqual,
    ">": expressions.GreaterThan,
    ">=": expressions.GreaterThanOrEqual,
    "is null": expressions.IsNull,
    "is not null": expressions.NotNull,
}

LITERALS = {
    "int": int,
    "long": int,
    "float": float,
    "double": float,
    "decimal": Decimal,
    "timestamptz": lambda text: text.replace("Z", "+00:00"),
    "uuid": uuid.UUID,
    "binary": bytes.fromhex,
    "fixed": bytes.fromhex,
}


def read_with_pyiceberg(address, conditions):
    properties = {"py-io-impl": "pyiceberg.io.pyarrow.PyArrowFileIO", **address.get("s3", {})}
    if "catalog" in address:
        table = RestCatalog("test", uri=address["catalog"], **properties).load_table(address["name"])
    else:
        table = StaticTable.from_metadata(address["folder"], properties)
    row_filter = expressions.AlwaysTrue()
    for column, comparison, *values in conditions:
        kind = str(table.schema().find_type(column)).split("(")[0].split("[")[0]
        parse = LITERALS.get(kind, lambda value: value)
        row_filter = expressions.And(row_filter, PREDICATES[comparison](column, *map(parse, values)))
    return table.scan(row_filter).to_arrow()


def sql_text(text):
    return "'" + text.replace("'", "''") + "'"


def connect_duckdb(s3):
    connection = duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False})
    for name in ["avro", "httpfs", "iceberg"]:
        path = next(files(f"duckdb_extension_{name}").glob("**/*.duckdb_extension"))
        connection.execute(f"LOAD {sql_text(str(path))}")
    connection.execute("SET TimeZone = 'UTC'")
    if s3:
        settings = [s3[f"s3.{name}"] for name in ["endpoint", "region", "access-key-id", "secret-access-key"]]
        endpoint, region, key, secret = (sql_text(each.removeprefix("http://")) for each in settings)
        connection.execute(
            f"CREATE SECRET (TYPE s3, ENDPOINT {endpoint}, REGION {region}, KEY_ID {key}, SECRET {secret},"
            " URL_STYLE 'path', USE_SSL false)"
        )
    return connection


def read_with_duckdb(address, conditions):
    with connect_duckdb(address.get("s3")) as connection:
        if "catalog" in address:
            connection.execute(
                f"ATTACH '' AS rest (TYPE iceberg, ENDPOINT {sql_text(address['catalog'])},"
                " AUTHORIZATION_TYPE 'none', ACCESS_DELEGATION_MODE 'none')"
            )
            namespace, name = address["name"].rsplit(".", 1)
            source = f'rest."{namespace}"."{name}"'
        else:
            source = f"iceberg_scan({sql_text(address['folder'])})"
        terms = ["true"]
        for column, comparison, *values in conditions:
            path = ".".join(f'"{part}"' for part in column.split("."))
            literal = ""
            if values:
                kind = str(connection.sql(f"SELECT {path} FROM {source}").types[0])
                text = sql_text(str(values[0]))
                literal = f"from_hex({text})" if kind == "BLOB" else f"{text}::{kind}"
            terms.append(f"{path} {comparison} {literal}")
        return connection.sql(f"SELECT * FROM {source} WHERE {' AND '.join(terms)}").to_arrow_table()


def to_json(kind, value):
    if value is None:
        return None
    if pa.types.is_struct(kind):
        return {field.name: to_json(field.type, value[field.name]) for field in kind}
    if pa.types.is_map(kind):
        return {str(key): to_json(kind.item_type, item) for key, item in value}
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return [to_json(kind.value_type, element) for element in value]
    if pa.types.is_int64(kind):
        return {"$long": str(value)}
    if pa.types.is_floating(kind):
        return {"$double": json.dumps(value)}
    if pa.types.is_decimal(kind):
        return format(value, "f")
    if pa.types.is_timestamp(kind) and kind.tz:
        return value.astimezone(timezone.utc).replace(tzinfo=None).isoformat(timespec="microseconds") + "Z"
    if pa.types.is_timestamp(kind) or pa.types.is_time(kind):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, bytes):
        return value.hex()
    return value if isinstance(value, int) else str(value)


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        try:
            request = json.loads(self.rfile.read(int(self.headers["content-length"])))
            read = {"pyiceberg": read_with_pyiceberg, "duckdb": read_with_duckdb}[request["command"]]
            table = read(request["table"], request.get("filter", []))
            kind = pa.struct(table.schema)
            status, body = 200, json.dumps([to_json(kind, row) for row in table.to_pylist()])
        except Exception:
            status, body = 500, traceback.format_exc()
        self.send_response(status)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
threading.Thread(target=server.serve_forever, daemon=True).start()
print(server.server_port, flush=True)
sys.stdin.read()
os._exit(0)
