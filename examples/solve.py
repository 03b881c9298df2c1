"""Solves Hock-Schittkowski 71 on a Karush service, with the standard library alone.

Usage: python3 solve.py [ADDRESS]. A key, if the service asks for one, goes in KARUSH_API_KEY.
"""

import json
import os
import sys
import urllib.error
import urllib.request

ADDRESS = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:3000"


def call(path, body=None):
    data = None if body is None else json.dumps(body).encode()
    request = urllib.request.Request(ADDRESS + path, data, {"X-API-Key": os.environ.get("KARUSH_API_KEY", "")})
    try:
        with urllib.request.urlopen(request) as response:
            return json.load(response)
    except urllib.error.HTTPError as error:
        sys.exit(json.load(error)["detail"])


def solve(problem):
    job = call("/v1/jobs?wait=30", {"problem": problem})
    while job["state"] in ("queued", "running"):
        job = call(f"/v1/jobs/{job['id']}?wait=30")
    if job["state"] == "failed":
        sys.exit(job["error"]["message"])
    return job["result"]


result = solve(
    {
        "type": "model",
        "variables": {"x": {"size": 4, "lower": 1, "upper": 5, "start": [1, 5, 5, 1]}},
        "minimize": "x[0]*x[3]*(x[0] + x[1] + x[2]) + x[2]",
        "constraints": [
            {"name": "product", "expression": "prod(x) >= 25"},
            {"name": "sphere", "expression": "sum(x^2) == 40"},
        ],
    }
)
print(result["report"]["summary"])
print("x =", result["variables"]["x"])
for name, constraint in result["constraints"].items():
    print(f"shadow price of {name}: {constraint['shadowPrice']:.6f}")
