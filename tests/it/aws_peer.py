"""The Python side of a shared AWS account. It takes a function's name and its arguments."""

import json
import sys
from pathlib import Path

import boto3
from dynamorator import DynamoDBStore


def put_records(table, folder):
    for file in Path(folder).iterdir():
        DynamoDBStore(table, silent=True).put(
            file.stem, json.loads(file.read_bytes()), ttl_days=30
        )


def put_pages(table, folder):
    store = DynamoDBStore(table, silent=True, compress=True)
    for file in Path(folder).iterdir():
        store.put(file.stem, json.loads(file.read_bytes())["data"], ttl_days=999)


def get_record(table, key):
    return DynamoDBStore(table, silent=True).get(key)


def create_bucket(bucket):
    boto3.client("s3").create_bucket(Bucket=bucket)


def objects(bucket):
    s3 = boto3.client("s3")
    found = {}
    for entry in s3.list_objects_v2(Bucket=bucket)["Contents"]:
        stored = s3.get_object(Bucket=bucket, Key=entry["Key"])
        found[entry["Key"]] = [stored["ContentType"], list(stored["Body"].read())]
    return found


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
