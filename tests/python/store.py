"""An S3 server on the loopback address, and an independent client of it.

store.py serve                                   prints HOST:PORT
store.py upload|download|open-uploads HOST:PORT BUCKET/PREFIX FOLDER
"""

import sys
import threading
from pathlib import Path
from typing import Any

import boto3
from botocore.config import Config


def client(host: str) -> Any:
    return boto3.client(
        "s3",
        endpoint_url=f"http://{host}",
        aws_access_key_id="test",
        aws_secret_access_key="test",
        region_name="us-east-1",
        config=Config(proxies={}),
    )


def serve() -> None:
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    host = "{}:{}".format(*server.get_host_and_port())
    for bucket in ("scans", "web"):
        client(host).create_bucket(Bucket=bucket)
    print(host, flush=True)
    threading.Event().wait()


def upload(s3: Any, bucket: str, prefix: str, folder: Path) -> None:
    # A console marks a folder so.
    s3.put_object(Bucket=bucket, Key=f"{prefix}/", Body=b"")
    for path in filter(Path.is_file, folder.rglob("*")):
        key = f"{prefix}/{path.relative_to(folder)}"
        s3.put_object(Bucket=bucket, Key=key, Body=path.read_bytes())


def download(s3: Any, bucket: str, prefix: str, folder: Path) -> None:
    listing = s3.list_objects_v2(Bucket=bucket, Prefix=f"{prefix}/")
    for key in (entry["Key"] for entry in listing.get("Contents", [])):
        name = key.removeprefix(f"{prefix}/")
        if name:
            found = s3.get_object(Bucket=bucket, Key=key)
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(found["Body"].read())
            print(name, found["ContentType"])


def main(command: str, host: str, address: str, folder: str) -> None:
    s3 = client(host)
    bucket, _, prefix = address.partition("/")
    if command == "open-uploads":
        print(len(s3.list_multipart_uploads(Bucket=bucket).get("Uploads", [])))
    else:
        {"upload": upload, "download": download}[command](
            s3, bucket, prefix, Path(folder)
        )


if __name__ == "__main__":
    if sys.argv[1] == "serve":
        serve()
    else:
        main(*sys.argv[1:])
