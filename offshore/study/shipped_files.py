"""Files that a study names by a prefix: "built-in:" for those that we ship, and "sample:" for the public sample."""

from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path
from urllib.parse import urlsplit

from offshore.common import progress
from offshore.common.diagnostics import InputError
from offshore.common.files import cache_folder, sha256_of, shipped_folder
from offshore.common.settings import read_toml, suggestion

BUILT_IN_FOLDER = shipped_folder(Path(__file__).parents[1], "scenarios")
_SAMPLE_LIST = Path(__file__).with_name("sample.toml")
_SAMPLE_COASTLINE = "Coastline_NC.csv"


def located(name: str) -> str | list[str]:
    """Return the file that a prefixed name stands for, or the files if it is a pattern. Other names are unchanged."""
    prefix, _, rest = name.partition(":")
    if prefix == "built-in":
        return str(BUILT_IN_FOLDER / rest)
    if prefix != "sample":
        return name
    hashes = {file: sha256 for _, file, sha256 in _sample_files()}
    if not (files := [file for file in hashes if fnmatchcase(file, rest)]):
        raise InputError(f"{name!r} is no file of the sample. {suggestion(rest, list(hashes))}")
    paths = [cache_folder("sample") / file for file in files]
    for path in paths:
        if not (path.is_file() and sha256_of(path) == hashes[path.name]):
            state = "damaged" if path.is_file() else "not downloaded yet"
            raise InputError(f"The sample's {path.name} is {state}. Run `temoa-bridge fetch sample`.")
    return str(paths[0]) if rest in hashes else list(map(str, paths))


def fetch_sample(base_url: str | None = None) -> Path:
    """Download the public sample: NCreference.sqlite, and wind, waves, relief, coast and load for North Carolina.

    The files, 42 MB in all, are checked by their hashes and kept in the user's cache. Those that are there already
    are not fetched again. The built-in study `hatteras` uses them, and any study can name one as "sample:FILE".

    Parameters
    ----------
    base_url : str, optional
        The scheme and host of a mirror, in place of "https://raw.githubusercontent.com".

    Returns
    -------
    pathlib.Path
        The folder that holds the files.

    Raises
    ------
    InputError
        If a download fails, or gives another file than the published one.

    Examples
    --------
    >>> import temoa_bridge
    >>> (temoa_bridge.fetch_sample() / "NCreference.sqlite").is_file()
    True
    """
    from offshore.common.download import download  # httpx is slow to load

    host = base_url or read_toml(_SAMPLE_LIST)["host"]
    if urlsplit(host).scheme not in ("http", "https"):
        raise InputError(
            f"base_url = {host!r}: give a scheme and a host, such as https://mirror.example.org."
        )
    files, folder = list(_sample_files()), cache_folder("sample")
    with progress.task("Fetching the sample", len(files)) as advance:
        for source, file, sha256 in files:
            download(f"{host.rstrip('/')}{source}/{file}", folder / file, sha256=sha256)
            advance()
    return folder


def fetched_coastline() -> Path | None:
    """Return the sample's coastline, if it has been fetched and is whole."""
    path = cache_folder("sample") / _SAMPLE_COASTLINE
    return path if path.is_file() and sample_credit(path) else None


def sample_credit(path: Path) -> str:
    """Return whom a map credits for a file of the sample, wherever it is kept, or "" for any other file."""
    for source in read_toml(_SAMPLE_LIST)["source"]:
        if (
            "credit" in source
            and path.name in source["files"]
            and sha256_of(path) == source["files"][path.name]
        ):
            return str(source["credit"])
    return ""


def _sample_files() -> Iterator[tuple[str, str, str]]:
    """Yield each file's folder on the host, its name and its SHA-256."""
    for source in read_toml(_SAMPLE_LIST)["source"]:
        for file, sha256 in source["files"].items():
            yield source["folder"], file, sha256
