"""Fetch a file, and unpack an archive."""

import base64
import hashlib
import http.client
import os
import shutil
import tarfile
import urllib.error
import urllib.parse
import urllib.request
import zlib
from pathlib import Path

from dwell.errors import InputError, without_secrets

ATTEMPTS = 4
_SECRET_VARIABLE = "DWELL_SECRET_URL"
_PARTIAL_CONTENT = 206
_PAST_THE_END = 416
_REMEDY = "Try again, name a mirror with url=, or give source=FOLDER"


def with_secrets_apart(url: str) -> str:
    """The address as it may be stored and shown. The whole one stays in the environment, for downloads."""
    if url != without_secrets(url):
        os.environ[_SECRET_VARIABLE] = url
    return without_secrets(url)


def _request(url: str) -> urllib.request.Request:
    whole = os.environ.get(_SECRET_VARIABLE, "")
    if not whole or not url.startswith(without_secrets(whole).rstrip("/")):
        return urllib.request.Request(url)
    secrets = urllib.parse.urlsplit(whole)
    request = urllib.request.Request(f"{url}?{secrets.query}" if secrets.query else url)
    if secrets.username:
        login = urllib.parse.unquote_to_bytes(f"{secrets.username}:{secrets.password or ''}")
        request.add_unredirected_header("Authorization", f"Basic {base64.b64encode(login).decode()}")
    return request


def _fetch_rest(url: str, partial: Path) -> None:
    held = partial.stat().st_size if partial.exists() else 0
    request = _request(url)
    if held:
        request.add_header("Range", f"bytes={held}-")
    try:
        with urllib.request.urlopen(request, timeout=60) as response:
            with open(partial, "ab" if response.status == _PARTIAL_CONTENT else "wb") as file:
                shutil.copyfileobj(response, file)
            if getattr(response, "length", 0):
                raise http.client.IncompleteRead(b"", response.length)
    except urllib.error.HTTPError as error:
        if error.code != _PAST_THE_END:
            raise


def _fetch(url: str, partial: Path) -> None:
    """A broken transfer is taken up again."""
    for attempt in range(1, ATTEMPTS + 1):
        try:
            _fetch_rest(url, partial)
            return
        except (OSError, ValueError, http.client.HTTPException) as error:
            is_refusal = isinstance(error, urllib.error.HTTPError | ValueError)
            if is_refusal or attempt == ATTEMPTS:
                raise InputError(url, None, f"cannot be downloaded ({error})", _REMEDY) from None


def download(url: str, path: Path, algorithm: str = "sha256", checksum: str = "") -> str:
    """Gives the file's checksum. A file that is there already is kept."""
    partial = path.with_name(f"{path.name}.part")
    path.parent.mkdir(parents=True, exist_ok=True)
    was_there = path.exists()
    if not was_there:
        _fetch(url, partial)
    fetched = path if was_there else partial
    with open(fetched, "rb") as file:
        found = hashlib.file_digest(file, algorithm).hexdigest()
    if checksum and found != checksum.lower():
        partial.unlink(missing_ok=True)
        cause = f"its {algorithm.upper().replace('SHA', 'SHA-')} is {found}, not {checksum}"
        if was_there:
            raise InputError(path, None, cause, "Delete it, so that it is downloaded again")
        raise InputError(url, None, cause, "Download it again, or correct the checksum")
    fetched.rename(path)
    return found


def unpack(archive: Path, folder: Path) -> None:
    """Only plain files, and only inside `folder`."""
    try:
        with tarfile.open(archive, "r|*") as tar:
            for member in tar:
                target = folder / member.name
                inside = target.resolve().is_relative_to(folder.resolve())
                if member.isfile() and inside and (data := tar.extractfile(member)):
                    target.parent.mkdir(parents=True, exist_ok=True)
                    with open(target, "wb") as file:
                        shutil.copyfileobj(data, file)
    except (EOFError, tarfile.TarError, zlib.error) as error:
        raise InputError(archive, None, f"cannot be unpacked ({error})", "Download it again") from None
