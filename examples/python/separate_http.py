"""Uploads a song, waits, and saves its stems: `separate_http.py URL song.mp3`. It needs `pip install httpx`."""

import os
import sys
from pathlib import Path

import httpx

song = Path(sys.argv[2])
headers = {"Authorization": f"Bearer {os.environ.get('API_KEY', 'none')}", "Prefer": "wait=60"}
api = httpx.Client(base_url=f"{sys.argv[1]}/v1/", headers=headers, timeout=90)

upload = api.post("uploads", json={"name": song.name, "bytes": song.stat().st_size}).raise_for_status().json()
httpx.put(upload["url"], headers=upload["headers"], content=song.read_bytes(), timeout=600).raise_for_status()

job = api.post("jobs", json={"input": upload["input"], "format": "flac"}).raise_for_status().json()
while job["status"] in ("queued", "running"):
    job = api.get(f"jobs/{job['id']}").raise_for_status().json()
if job["status"] != "completed":
    sys.exit(str(job.get("error", job["status"])))

for stem in job["stems"]:
    Path(f"{stem['name']}.flac").write_bytes(httpx.get(stem["url"]).raise_for_status().content)
    print(f"{stem['name']}.flac")
