"""The Python side of a shared table: TABLE put JSON_OBJECT, or TABLE get KEY..."""

import json
import sys

from dynamorator import DynamoDBStore  # type: ignore[import-untyped]


def main(table: str, action: str, *arguments: str) -> None:
    if action == "put":
        for key, value in json.loads(arguments[0]).items():
            store = DynamoDBStore(table, silent=True, compress=key.startswith("https-"))
            store.put(key, value, ttl_days=-1 if key == "expired" else 30)
    else:
        store = DynamoDBStore(table, silent=True)
        singly = {key: store.get(key) for key in arguments}
        print(json.dumps([singly, store.batch_get(list(arguments))]))


if __name__ == "__main__":
    main(*sys.argv[1:])
