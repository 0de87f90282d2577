"""Download the strain around a published event from the Gravitational Wave Open Science Center."""

import io
import time

from chirptrack.errors import InputError

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_REMEDY = "Check the names and the network, or download the files yourself and give them as `strain`."
_BULK_DURATION = 4096
_PAUSES = (1.0, 5.0, 20.0)  # seconds before each further try


def download_strain(event: str, detector: str, duration: int, host: str = "https://gwosc.org") -> bytes:
    """One detector's HDF5 file, at 4096 Hz."""
    import requests
    from tenacity import RetryError

    wanted = f"{duration} s of {detector} around {event}"
    try:
        url = _locate(event, detector, duration, host)
        content = _fetch(url)
    except (requests.RequestException, RetryError, ValueError) as error:
        cause = "the server stayed busy or silent" if isinstance(error, RetryError) else error
        raise InputError(f"cannot download {wanted} from {host}: {cause}. {_REMEDY}") from None
    if not content.startswith(_HDF5_SIGNATURE):
        raise InputError(f"{url}, given for {wanted}, is not an HDF5 file. {_REMEDY}")
    return content


def _locate(event: str, detector: str, duration: int, host: str) -> str:
    """For an event with no file of its own, `get_event_urls` gives the run's, however long that is."""
    from gwosc.api.v2 import fetch_event_strain_data
    from gwosc.locate import get_event_urls

    if duration == _BULK_DURATION:
        urls = get_event_urls(event, detector=detector, duration=duration, host=host)
    else:
        files = fetch_event_strain_data(event, detector, sample_rate=4096, duration=duration, host=host)
        urls = [file["download_url"] for file in files]
    if not urls:
        hint = f"; newer events have only `duration: {_BULK_DURATION}`" * (duration != _BULK_DURATION)
        raise ValueError(f"there is no such file{hint}")
    return str(urls[0])


def _fetch(url: str) -> bytes:
    """The whole file. A transfer that breaks, or that the server cannot make just now, is tried again."""
    import requests

    pauses = list(_PAUSES)
    while True:
        try:
            response = requests.get(url, timeout=60)
            response.raise_for_status()
            if _is_truncated(response.content):
                raise requests.ConnectionError("the transfer broke off")
            return response.content
        except requests.RequestException as error:
            status = 500 if error.response is None else error.response.status_code
            if not pauses or (status < 500 and status not in (408, 429)):
                raise
            time.sleep(pauses.pop(0))


def _is_truncated(content: bytes) -> bool:
    """HDF5 records its own length, which a server need not state."""
    import h5py

    try:
        h5py.File(io.BytesIO(content), "r").close()
    except OSError as error:
        return "truncated file" in str(error)
    return False
